//! What one generation of a content teaches about the next.

use std::time::Duration;

use cairn_strategies::Time;
use lru::LruCache;

use super::generation::Generation;

const REMEMBERED: usize = 4096;
/// How many segments ahead of a consumer digests are asked for.
const READ_AHEAD: u64 = 256;
/// Flows that ask for a content within this time of each other share it.
const SHARING: Duration = Duration::from_secs(1);
/// After this, coding is tried again for a content that could not be coded.
const PLAIN_SPELL: Duration = Duration::from_secs(10);

#[derive(Default)]
struct Content {
    /// The flow that asked last, and until when it counts as present.
    flow: (u32, Time),
    shared_until: Time,
    /// From which segment, and until when, it passes uncoded.
    plain: (u64, Time),
    last_segment: Option<u64>,
    /// The generation that consumers began last, and how many they have begun in a row.
    run: Option<(u64, u64)>,
}

/// By the hash of the content's name.
pub(super) struct Contents(LruCache<u64, Content>);

impl Default for Contents {
    fn default() -> Self {
        Self(LruCache::unbounded())
    }
}

impl Contents {
    /// Notes that a flow wants the content. Returns whether others do too.
    pub fn note_flow(&mut self, now: Time, content: u64, flow: u32) -> bool {
        let content = self.entry(content);
        if content.flow.0 != flow && now < content.flow.1 {
            content.shared_until = now + SHARING;
        }
        content.flow = (flow, now + SHARING);
        now < content.shared_until
    }

    /// Earlier segments stay coded: the generation may just lie past the content's end.
    pub fn pass_plain(&mut self, now: Time, generation: &Generation) {
        let plain = &mut self.entry(generation.content_hash).plain;
        let earlier = if now < plain.1 { plain.0 } else { u64::MAX };
        *plain = (generation.name.first.min(earlier), now + PLAIN_SPELL);
    }

    pub fn passes_plain(&self, now: Time, content: u64, first: u64) -> bool {
        self.0.peek(&content).is_some_and(|known| first >= known.plain.0 && now < known.plain.1)
    }

    /// Whether consumers have begun the generation before this one last.
    pub fn is_next(&self, generation: &Generation) -> bool {
        let run = self.0.peek(&generation.content_hash).and_then(|content| content.run);
        run.is_some_and(|run| run.0 + u64::from(generation.name.size) == generation.name.first)
    }

    pub fn note_last_segment(&mut self, content: u64, last: Option<u64>) {
        self.entry(content).last_segment = last;
    }

    /// Notes that a consumer has begun a generation. Returns the first segments of those that it
    /// is likely to want soon: more, the longer it has been reading in order.
    pub fn note_begun(&mut self, generation: &Generation) -> impl Iterator<Item = u64> + use<> {
        let (first, size) = (generation.name.first, u64::from(generation.name.size));
        let content = self.entry(generation.content_hash);
        let length = content.run.filter(|run| run.0 + size == first).map_or(0, |run| run.1 + 1);
        content.run = Some((first, length));
        let reach = |length: u64| (length * size).min(READ_AHEAD) / size;
        let (covered, last) = (reach(length.saturating_sub(1)).max(1), content.last_segment);
        (covered..=reach(length))
            .map(move |ahead| first + ahead * size)
            .filter(move |&start| Some(start) <= last)
    }

    fn entry(&mut self, content: u64) -> &mut Content {
        if self.0.len() >= REMEMBERED && !self.0.contains(&content) {
            self.0.pop_lru();
        }
        self.0.get_or_insert_mut(content, Content::default)
    }
}
