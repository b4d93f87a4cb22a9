//! A scheduled release: contents that nobody asks for until a set time, and then many do.

use std::time::Duration;

use cairn_controller::MAX_EXPECTED;
use cairn_tlv::NameBuf;

use super::{Applied, Setting, bytes};
use crate::error::{Error, Result};
use crate::limits::MAX_CONTENT_SIZE;
use crate::units;

/// Each takes 40 bytes for the whole run.
const MAX_REQUESTS: u64 = 1_000_000;

/// What the controller is told.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Notice {
    /// Each content, with the nodes that will ask for it.
    Exact,
    /// Each content, for all requesters.
    All,
    None,
}

#[derive(Debug, Clone)]
pub(crate) struct Release {
    /// `None` for a run without one.
    pub time: Option<Duration>,
    pub objects: u64,
    pub size: (u64, u64),
    pub requests: u64,
    pub duration: Duration,
    pub notice: Notice,
}

impl Default for Release {
    fn default() -> Self {
        let (size, duration) = ((200_000, 200_000), Duration::from_secs(60));
        Self { time: None, objects: 1, size, requests: 200, duration, notice: Notice::Exact }
    }
}

impl Release {
    pub fn prefix() -> NameBuf {
        NameBuf::of(&["release"])
    }

    /// Returns whether the key is one of a release.
    pub(super) fn set(&mut self, key: &str, text: &str) -> Applied<bool> {
        match key {
            "release" => self.time = Some(units::duration(text)?),
            "release-objects" => self.objects = units::count(text, 1..=MAX_EXPECTED as u64)?,
            "release-size" => self.size = units::range(text, |end| bytes(end, MAX_CONTENT_SIZE))?,
            "release-requests" => self.requests = units::count(text, 1..=MAX_REQUESTS)?,
            "release-for" => self.duration = units::duration(text)?,
            "release-notice" => {
                self.notice = match text.trim().to_lowercase().as_str() {
                    "exact" => Notice::Exact,
                    "all" => Notice::All,
                    "none" => Notice::None,
                    _ => return Err("the notice is exact, all or none".to_owned()),
                }
            }
            _ => return Ok(false),
        }
        Ok(true)
    }

    /// Refuses the settings that do not go with it, and warns of its own if there is none.
    pub(super) fn check(&self, settings: &[&Setting], warnings: &mut Vec<String>) -> Result<()> {
        for Setting { key, values, place, .. } in settings {
            let names = |name: &str| values.iter().any(|value| value.eq_ignore_ascii_case(name));
            let why = match key.rsplit('.').next().unwrap_or(key) {
                _ if self.time.is_none() => {
                    let warning = || format!("{place}: {key} has no effect without release");
                    warnings.extend(key.starts_with("release-").then(warning));
                    continue;
                }
                "plan" => "a plan has its own requests",
                "warmup" if !names("0") => "a warm-up would leave prefetches uncounted",
                "strategy" | "eviction" if names("belady") || names("offline") => {
                    "belady and offline do not foresee a release"
                }
                _ if key.starts_with("prefix./release.") => "the prefix /release is taken",
                _ => continue,
            };
            return Err(Error::at(place, format!("{why}; remove this, or the release")));
        }
        Ok(())
    }
}
