//! Who asks for what. Requests come one at a time, so their number costs no memory.

mod live;
mod news;
mod release;
mod replay;
mod synthetic;
mod video;

use std::time::Duration;

use cairn_strategies::Random;
use cairn_tlv::NameBuf;
use rand::RngExt;

pub(crate) use self::release::ReleaseRequests;
use self::replay::Trace;
use self::synthetic::Synthetic;
use crate::error::{Error, Result};
use crate::scenario::Listed;
use crate::setup::Setup;
use crate::units::segments;

#[derive(Debug, Default, Clone)]
pub(crate) struct Request {
    pub name: NameBuf,
    pub class: usize,
    pub node: usize,
    /// Of all that is asked for, in bytes.
    pub size: u64,
    /// The part of a film that is asked for, from 0; `None` for a whole content.
    pub chunk: Option<u64>,
    /// Since the trace's first request.
    pub time: Duration,
    pub deadline: Option<Duration>,
    /// A recorded request that no cache could answer.
    pub must_be_fresh: bool,
    /// Its node's first for a released content.
    pub is_first: bool,
}

impl Request {
    /// The number of its first packet; `None` if there is only one, which has the request's name.
    #[inline]
    pub fn first_segment(&self, segment_size: u64) -> Option<u64> {
        let packets = segments(self.size, segment_size);
        self.chunk.map(|chunk| chunk * packets).or((packets > 1).then_some(0))
    }

    /// The name of each of its packets, and the bytes of content in it.
    pub fn packets(&self, segment_size: u64) -> impl Iterator<Item = (NameBuf, u64)> {
        let first = self.first_segment(segment_size);
        (0..segments(self.size, segment_size)).map(move |index| {
            let name = match first {
                Some(first) => self.name.clone().with_segment(first + index),
                None => self.name.clone(),
            };
            (name, (self.size - index * segment_size).min(segment_size))
        })
    }
}

/// What a synthetic workload decides of a request.
struct Draw {
    node: usize,
    content: u64,
    chunk: Option<u64>,
}

enum Source<'a> {
    Synthetic(Synthetic<'a>),
    Trace(Box<Trace<'a>>),
    Listed(&'a Setup<'a>, std::slice::Iter<'a, Listed>),
}

pub(crate) struct Workload<'a> {
    source: Source<'a>,
    left: u64,
}

impl<'a> Workload<'a> {
    pub fn new(setup: &'a Setup<'a>) -> Result<Self> {
        let source = match (&setup.scenario.trace, &setup.scenario.plan) {
            (Some(files), _) => Source::Trace(Box::new(Trace::open(files, setup)?)),
            (None, Some(plan)) => Source::Listed(setup, plan.requests.iter()),
            (None, None) => Source::Synthetic(Synthetic::new(setup)),
        };
        Ok(Self { source, left: setup.scenario.total_requests().unwrap_or(u64::MAX) })
    }

    /// Overwrites `request` with the next one. Returns false when there are no more.
    #[inline]
    pub fn next(&mut self, request: &mut Request) -> Result<bool> {
        let Some(left) = self.left.checked_sub(1) else { return Ok(false) };
        self.left = left;
        match &mut self.source {
            Source::Synthetic(source) => source.next(request),
            Source::Trace(source) => return source.next(request),
            Source::Listed(setup, list) => {
                let Some(&Listed { time, deadline, ref node, content: class }) = list.next() else {
                    return Ok(false);
                };
                let (listed, node) =
                    (&setup.classes[class], setup.topology.find(node).map_err(Error)?);
                *request = Request {
                    name: listed.prefix.clone(),
                    class,
                    node,
                    size: listed.contents.size_of(1),
                    chunk: None,
                    time,
                    deadline,
                    must_be_fresh: false,
                    is_first: false,
                };
            }
        }
        Ok(true)
    }

    /// What was passed over or mended on the way.
    pub fn warnings(&self) -> Vec<String> {
        if let Source::Trace(trace) = &self.source { trace.warnings() } else { Vec::new() }
    }
}

/// Picks among items by weight.
struct Picker {
    /// Each item, with the sum of the weights up to and including its own.
    items: Vec<(usize, f64)>,
    even: bool,
}

impl Picker {
    /// There must be at least one item.
    fn new(weighted: &[(usize, f64)]) -> Self {
        let sums = weighted.iter().scan(0.0, |sum, &(item, weight)| {
            *sum += weight;
            Some((item, *sum))
        });
        Self { items: sums.collect(), even: weighted.iter().all(|item| item.1 == weighted[0].1) }
    }

    #[inline]
    fn pick(&self, random: &mut Random) -> usize {
        let last = self.items.len() - 1;
        if self.even {
            return self.items[random.random_range(..=last)].0;
        }
        let point = random.random::<f64>() * self.items[last].1;
        self.items[self.items.partition_point(|item| item.1 <= point).min(last)].0
    }
}
