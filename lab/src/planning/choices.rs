//! The values of a planner's own keys, at one point of a sweep.

use std::ops::RangeInclusive;
use std::time::Duration;

use cairn_forwarder::quote;

use crate::error::{At, Result};
use crate::scenario::{Setting, only};
use crate::units;

pub(super) struct Choices {
    pub settings: Vec<Setting>,
    /// The keys that have other values at other points.
    pub swept: Vec<String>,
}

impl Choices {
    pub fn setting(&self, key: &str) -> Option<&Setting> {
        self.settings.iter().rfind(|setting| setting.key == key)
    }

    /// `None` if the key is not given.
    pub fn get<T>(
        &self,
        key: &str,
        parse: impl Fn(&str) -> Result<T, String>,
    ) -> Result<Option<T>> {
        self.setting(key)
            .map(|setting| only(setting).and_then(parse).at(&setting.place))
            .transpose()
    }

    pub fn count(&self, key: &str, range: RangeInclusive<u64>) -> Result<Option<u64>> {
        self.get(key, |text| units::count(text, range.clone()))
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<Option<f64>> {
        self.get(key, |text| units::number(text, range.clone()))
    }

    /// A cost or a weight.
    pub fn amount(&self, key: &str) -> Result<Option<f64>> {
        self.number(key, 0.0..=1e9)
    }

    pub fn switch(&self, key: &str) -> Result<bool> {
        Ok(self.get(key, units::switch)?.unwrap_or(false))
    }

    /// Elsewhere a bare number is in milliseconds, which here would quietly give a poor plan.
    pub fn time_limit(&self) -> Result<Option<Duration>> {
        self.get("time-limit", |text| match text.trim().ends_with(char::is_alphabetic) {
            true => units::duration(text),
            false => Err(format!("{} has no unit; write it as in 500ms, 30s or 5min", quote(text))),
        })
    }
}
