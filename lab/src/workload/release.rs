//! The requests of a scheduled release. They come at their own times, beside the workload's.

use std::collections::{BTreeMap, BTreeSet, HashSet};
use std::time::Duration;

use cairn_strategies::Time;
use cairn_tlv::NameBuf;
use cairn_tlv::control::Expectation;
use rand::RngExt;

use super::{Picker, Request};
use crate::scenario::Notice;
use crate::setup::{Setup, Stream};

/// For the last downloads, and for a controller whose clock has started before the run's.
const PINNED_AFTER: Duration = Duration::from_secs(5);

pub(crate) struct ReleaseRequests<'a> {
    setup: &'a Setup<'a>,
    /// Time, node and content of those still to come, the latest first.
    left: Vec<(Time, usize, u64)>,
    /// Each node with each content that it has asked for.
    asked: HashSet<(usize, u64)>,
}

impl<'a> ReleaseRequests<'a> {
    /// There are none in a run without a release.
    pub fn new(setup: &'a Setup<'a>) -> Self {
        let (release, mut left) = (&setup.scenario.release, Vec::new());
        if let Some((time, class)) = release.time.zip(setup.release_class()) {
            let requesters = Picker::new(&setup.classes[class].requesters);
            let mut random = Stream::Release.of(setup.seed);
            left.extend((0..release.requests).map(|_| {
                let time = Time::ZERO + time + release.duration.mul_f64(random.random());
                (time, requesters.pick(&mut random), random.random_range(1..=release.objects))
            }));
            left.sort_unstable_by(|one, other| other.cmp(one));
        }
        Self { setup, left, asked: HashSet::new() }
    }

    #[inline]
    pub fn next_time(&self) -> Time {
        self.left.last().map_or(Time::NEVER, |next| next.0)
    }

    pub fn next(&mut self) -> Option<Request> {
        let (_, node, content) = self.left.pop()?;
        Some(Request {
            is_first: self.asked.insert((node, content)),
            ..self.request(node, content)?
        })
    }

    /// One request for each content.
    pub fn contents(&self) -> impl Iterator<Item = Request> {
        (1..=self.setup.scenario.release.objects).filter_map(|content| self.request(0, content))
    }

    /// What an operator would tell a controller that starts with the run.
    pub fn expectations(&self) -> Vec<Expectation> {
        let (setup, release) = (self.setup, &self.setup.scenario.release);
        let mut audiences = BTreeMap::<u64, BTreeSet<usize>>::new();
        for &(_, node, content) in self.left.iter().filter(|_| release.notice != Notice::None) {
            audiences.entry(content).or_default().insert(node);
        }
        let from = release.time.unwrap_or_default();
        let expectation = |(content, mut nodes): (u64, BTreeSet<usize>)| {
            let Request { name, size, class, .. } = self.request(0, content)?;
            if release.notice == Notice::All {
                nodes.extend(setup.classes[class].requesters.iter().map(|requester| requester.0));
            }
            Some(Expectation {
                content: name,
                from: from.as_millis() as u64,
                until: (from + release.duration + PINNED_AFTER).as_millis() as u64,
                routers: nodes
                    .iter()
                    .map(|&node| setup.topology.nodes[node].name.clone())
                    .collect(),
                size: Some(size),
                ahead: None,
            })
        };
        audiences.into_iter().filter_map(expectation).collect()
    }

    fn request(&self, node: usize, content: u64) -> Option<Request> {
        let class = self.setup.release_class()?;
        let released = &self.setup.classes[class];
        let name: NameBuf = released.prefix.clone().with(content.to_string());
        let size = released.contents.size_of(content);
        Some(Request { name, class, node, size, ..Request::default() })
    }
}
