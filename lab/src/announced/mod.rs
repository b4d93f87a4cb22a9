//! Demand that an operator announces to a controller, as people write it.

mod file;

use std::time::{Duration, SystemTime};

use cairn_forwarder::quote;
use cairn_tlv::NameBuf;
use cairn_tlv::control::Expectation;

pub use self::file::read_demand;
pub(crate) use self::file::write_demand;
use crate::trace::date_time;
use crate::units;

const USUAL_DURATION: Duration = Duration::from_secs(600);

/// When a demand begins.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Start {
    After(Duration),
    /// In Unix seconds.
    At {
        seconds: f64,
        has_zone: bool,
    },
}

impl std::str::FromStr for Start {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        if let Ok(offset) = time_span(text.trim().trim_start_matches('+')) {
            return Ok(Self::After(offset));
        }
        let seconds = date_time(text).ok_or_else(|| {
            format!("{} is not a time; write it as in 2026-12-24T20:00Z, or as in 90s", quote(text))
        })?;
        let has_zone = text.split_once(':').is_some_and(|(_, rest)| {
            rest.contains(['+', '-']) || rest.contains(char::is_alphabetic)
        });
        Ok(Self::At { seconds, has_zone })
    }
}

/// With its unit, as a bare number means seconds to some and milliseconds to others.
pub fn time_span(text: &str) -> Result<Duration, String> {
    let span = units::duration(text).ok().filter(|_| text.trim().ends_with(char::is_alphabetic));
    span.ok_or_else(|| {
        format!("{} is not a time of up to 1000h with its unit, as in 90s or 10min", quote(text))
    })
}

/// A content that will be asked for.
#[derive(Debug, Clone)]
pub struct Announcement {
    pub content: NameBuf,
    pub start: Start,
    /// None stands for all.
    pub routers: Vec<String>,
    pub size: Option<u64>,
    pub duration: Option<Duration>,
    /// How long before the start the prefetch begins.
    pub ahead: Option<Duration>,
}

impl Announcement {
    /// For a controller whose clock shows `clock` milliseconds now. `None` if its time is over.
    /// `warn` hears of that, and of whatever else may not be what its author meant.
    pub fn expectation(&self, clock: u64, mut warn: impl FnMut(String)) -> Option<Expectation> {
        let content = self.content.clone();
        let offset = match self.start {
            Start::After(offset) => offset.as_secs_f64(),
            Start::At { seconds, has_zone } => {
                if !has_zone {
                    warn(format!("{content}: its time has no zone, and is read as UTC"));
                }
                seconds - SystemTime::UNIX_EPOCH.elapsed().unwrap_or_default().as_secs_f64()
            }
        };
        let end = offset + self.duration.unwrap_or(USUAL_DURATION).as_secs_f64();
        if end <= offset.max(0.0) {
            warn(format!("{content}: its time is over; give a later one, or a longer duration"));
            return None;
        } else if offset < 0.0 {
            warn(format!("{content}: its time was {:.0} s ago, so it is fetched at once", -offset));
        }
        let on_clock = |seconds: f64| clock.saturating_add((seconds * 1000.0).round() as u64);
        Some(Expectation {
            content,
            from: on_clock(offset),
            until: on_clock(end),
            routers: self.routers.clone(),
            size: self.size,
            ahead: self.ahead.map(|ahead| ahead.as_millis() as u64),
        })
    }
}
