//! Marks packets while a face's queue stands, so that consumers slow down before any is dropped.

use cairn_strategies::Time;
use cairn_tlv::management::face_flags;

use super::FaceSettings;

/// The bytes that the driver could not yet hand to the kernel.
#[derive(Debug, Default)]
pub(super) struct Backlog {
    pub bytes: usize,
    /// Marks since the queue last drained.
    marks: u32,
    next_mark: Time,
}

impl Backlog {
    pub fn set(&mut self, bytes: usize) {
        self.bytes = bytes;
        if bytes == 0 {
            self.marks = 0;
        }
    }

    /// Whether to mark the packet in hand. As in CoDel, marks come ever faster while the queue
    /// stands. The first comes at once, as a burst can fill the queue within one interval.
    pub fn marks_now(&mut self, now: Time, settings: &FaceSettings, limit: usize) -> bool {
        let due = settings.has(face_flags::CONGESTION_MARKING)
            && self.bytes > settings.congestion_threshold.min(limit / 2)
            && now >= self.next_mark;
        if due {
            self.marks = self.marks.saturating_add(1);
            self.next_mark = now + settings.marking_interval / self.marks.isqrt();
        }
        due
    }
}
