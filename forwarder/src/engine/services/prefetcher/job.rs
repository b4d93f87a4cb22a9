//! The prefetch of one content. It finds the content's name, and then asks for each segment.

use cairn_strategies::Time;
use cairn_tlv::coded::split_segment;
use cairn_tlv::{Data, Name, NameBuf};

use crate::engine::core::{FaceId, is_metadata};

const WINDOW: usize = 32;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Purpose {
    Operator,
    /// To fill a planned pin. It is tried again later if it fails.
    Pin,
    /// A scheduled transfer, which is on time until then.
    Transfer(Time),
    /// A content that an operator expects to be asked for.
    Expected,
}

/// One Interest, or one generation that is being drawn as coded packets.
#[derive(Debug, Clone, Copy)]
pub(super) struct Flight {
    /// `None` for the Interest that finds the content.
    pub segment: Option<u64>,
    pub due: Time,
    pub tries: u8,
}

pub(super) struct Job {
    pub number: u64,
    /// What was asked for, and once it is found, the name of the segments' content.
    pub asked: NameBuf,
    pub content: NameBuf,
    pub via: Option<FaceId>,
    pub purpose: Purpose,
    pub flights: Vec<Flight>,
    /// The next segment to ask for, once the content is found, and the last if it is known.
    pub next: Option<u64>,
    pub last: Option<u64>,
    /// The segment that came when the content was found.
    pub found: Option<u64>,
    pub packets: u64,
    /// Of the largest so far.
    pub packet_size: usize,
    pub failure: Option<&'static str>,
}

impl Job {
    pub fn new(number: u64, asked: NameBuf, via: Option<FaceId>, purpose: Purpose) -> Self {
        let (content, flights) =
            (asked.clone(), vec![Flight { segment: None, due: Time::ZERO, tries: 0 }]);
        Self {
            number,
            asked,
            content,
            via,
            purpose,
            flights,
            next: None,
            last: None,
            found: None,
            packets: 0,
            packet_size: 0,
            failure: None,
        }
    }

    pub fn is_over(&self) -> bool {
        let has_more = self.next.is_some_and(|next| self.last.is_none_or(|last| next <= last));
        self.failure.is_some() || (self.flights.is_empty() && !has_more)
    }

    pub fn name_of(&self, flight: Flight) -> NameBuf {
        flight.segment.map_or_else(
            || self.content.clone(),
            |segment| self.content.clone().with_segment(segment),
        )
    }

    /// The flight that Data of this name answers.
    pub fn flight_for(&self, name: Name<'_>) -> Option<usize> {
        name.starts_with(self.content.as_name()).then_some(())?;
        let segment = split_segment(name)
            .filter(|split| split.0 == self.content.as_name())
            .map(|split| split.1);
        self.flights.iter().position(|flight| flight.segment.is_none() || flight.segment == segment)
    }

    pub fn on_data(&mut self, data: &Data) {
        let Some(flight) = self.flight_for(data.name).map(|place| self.flights.swap_remove(place))
        else {
            return;
        };
        self.packet_size = self.packet_size.max(data.wire.len());
        if flight.segment.is_some() {
            (self.packets, self.last) = (self.packets + 1, self.last.or(data.final_segment()));
        } else if is_metadata(data.name) {
            match data
                .content_name()
                .ok()
                .filter(|found| found.starts_with(self.content.as_name()) && !is_metadata(*found))
            {
                Some(versioned) => (self.content, self.next) = (versioned.to_buf(), Some(0)),
                None => self.failure = Some("its metadata names no version"),
            }
        } else if let Some((content, segment)) =
            split_segment(data.name).filter(|_| data.name != self.asked.as_name())
        {
            (self.content, self.next, self.last) =
                (content.to_buf(), Some(0), data.final_segment());
            self.found = Some(segment);
        } else {
            self.packets += 1;
        }
    }

    /// Adds flights `step` segments apart. While the end is unknown, they go one by one.
    pub fn fill_window(&mut self, step: u64) {
        let window = if self.last.is_some() { (WINDOW / step as usize).max(2) } else { 1 };
        while self.flights.len() < window
            && let Some(next) = self.next.filter(|&next| self.last.is_none_or(|last| next <= last))
        {
            self.flights.push(Flight { segment: Some(next), due: Time::ZERO, tries: 0 });
            self.next = next.checked_add(step);
        }
    }

    /// A content that never says where it ends does so by silence.
    pub fn give_up(&mut self, why: &'static str) {
        if self.last.is_some() || self.packets == 0 {
            self.failure = Some(why);
        }
        self.flights.clear();
        self.next = None;
    }
}
