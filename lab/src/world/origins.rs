//! The producers. Each has all the contents of its prefixes.

use std::num::NonZeroUsize;

use cairn_tlv::coded::split_segment;
use cairn_tlv::{Interest, NameBuf};
use lru::LruCache;

use super::event_queue::Trail;
use crate::setup::Setup;
use crate::units::segments;
use crate::workload::Request;

const PAYLOAD: &[u8] = &[0; 8000];
const REMEMBERED: NonZeroUsize = NonZeroUsize::new(1 << 20).expect("it is not zero");

pub(super) struct Origins<'a> {
    setup: &'a Setup<'a>,
    /// The size and the class of the contents that were asked for last. An Interest's trail tells
    /// these, except where routers code or prefetch, and so ask for what no consumer has.
    contents: Option<LruCache<NameBuf, (u64, usize)>>,
}

impl<'a> Origins<'a> {
    pub fn new(setup: &'a Setup<'a>) -> Self {
        let mut contents = setup.routers_ask().then(|| LruCache::sparse(REMEMBERED));
        if let (Some(contents), Some(_)) = (&mut contents, &setup.scenario.plan) {
            for (number, class) in setup.classes.iter().enumerate() {
                contents.put(class.prefix.clone(), (class.contents.size_of(1), number));
            }
        }
        Self { setup, contents }
    }

    #[inline]
    pub fn on_request(&mut self, request: &Request) {
        if let Some(contents) = &mut self.contents {
            contents.put(request.name.clone(), (request.size, request.class));
        }
    }

    /// Writes the Data, and returns its trail, if there is such Data. `is_consumers` says that the
    /// trail is surely that of a consumer's Interest for this name.
    #[inline]
    pub fn answer(
        &mut self,
        interest: &Interest,
        (trail, is_consumers): (Trail, bool),
        reply: &mut Vec<u8>,
    ) -> Option<Trail> {
        let trail = Trail { from_origin: true, ..trail };
        let known = self.contents.as_mut().and_then(|contents| {
            let whole =
                contents.get(&interest.name.to_buf()).copied().map(|content| (content, None));
            let (content, segment) = split_segment(interest.name).unzip();
            whole.or_else(|| Some((*contents.get(&content?.to_buf())?, segment)))
        });
        // In a trace, a later request may have given the content another size.
        let known = known.filter(|&((size, class), segment)| {
            !is_consumers || self.setup.classes[class].contents.film_length().is_some() || {
                let whole = self.setup.segment_size;
                let rest = size.checked_sub(segment.unwrap_or(0).saturating_mul(whole));
                (size > whole) == segment.is_some()
                    && rest.map(|rest| rest.min(whole)) == Some(trail.size.into())
            }
        });
        let Some(((size, class), segment)) = known else {
            let contents = &self.setup.classes[usize::from(trail.class)].contents;
            contents.data(interest.name, &PAYLOAD[..trail.size.into()]).put_unsigned(reply);
            return Some(trail);
        };
        let (contents, segment_size) =
            (&self.setup.classes[class].contents, self.setup.segment_size);
        // For a film, `size` and `packets` are those of each chunk.
        let (packets, chunks) = (segments(size, segment_size), contents.film_length());
        let (last, mut name) = (packets * chunks.unwrap_or(1) - 1, interest.name.to_buf());
        let is_segmented = last > 0 || chunks.is_some();
        if is_segmented && segment.is_none() {
            name = name.with_segment(0);
        }
        let segment = Some(segment.unwrap_or(0)).filter(|&segment| segment <= last)?;
        let size = (size - segment % packets * segment_size).min(segment_size) as u16;
        let data = contents.data(name.as_name(), &PAYLOAD[..size.into()]);
        // Coders and prefetchers must know where the content ends.
        if is_segmented { data.final_segment(last) } else { data }.put_unsigned(reply);
        Some(Trail { size, class: class as u16, hops: 0, ..trail })
    }
}
