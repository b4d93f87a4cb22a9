//! `name:key=value,…`, the way that every command names a strategy.

use std::fmt;
use std::ops::RangeInclusive;
use std::str::FromStr;

use crate::suggest;

/// A strategy or eviction that cannot be made as it was asked for.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct SpecError(pub(crate) String);

/// A strategy's name and the arguments given to it, not yet checked against a registry.
#[derive(Debug, Clone, PartialEq, Eq, Hash, serde::Deserialize)]
#[serde(try_from = "String")]
pub struct Spec {
    pub(crate) name: String,
    pub(crate) arguments: Vec<(String, String)>,
}

impl Spec {
    const MAX_LENGTH: usize = 1000;

    pub fn name(&self) -> &str {
        &self.name
    }

    /// The same, with `key` set unless it was given.
    pub fn or_argument(mut self, key: &str, value: impl FnOnce() -> String) -> Self {
        if self.argument(key).is_none() {
            self.arguments.push((key.to_owned(), value()));
        }
        self
    }

    pub fn argument(&self, key: &str) -> Option<&str> {
        self.arguments.iter().find(|pair| pair.0 == key).map(|pair| pair.1.as_str())
    }
}

impl FromStr for Spec {
    type Err = SpecError;

    fn from_str(text: &str) -> Result<Self, SpecError> {
        if text.len() > Self::MAX_LENGTH {
            return Err(SpecError("a strategy and its arguments may take 1000 bytes".to_owned()));
        }
        let (name, list) = text.split_once(':').unwrap_or((text, ""));
        let mut spec = Self { name: name.trim().to_owned(), arguments: Vec::new() };
        for pair in list.split(',').map(str::trim).filter(|pair| !pair.is_empty()) {
            let (key, value) = pair.split_once('=').ok_or_else(|| {
                SpecError(format!("{pair:?} in {text:?} has no value; write NAME:KEY=VALUE,..."))
            })?;
            let key = key.trim().to_lowercase();
            if spec.argument(&key).is_some() {
                return Err(SpecError(format!("{key:?} is given twice in {text:?}; keep one")));
            }
            spec.arguments.push((key, value.trim().to_owned()));
        }
        Ok(spec)
    }
}

impl TryFrom<String> for Spec {
    type Error = SpecError;

    fn try_from(text: String) -> Result<Self, SpecError> {
        text.parse()
    }
}

impl fmt::Display for Spec {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)?;
        self.arguments.iter().enumerate().try_for_each(|(index, (key, value))| {
            write!(f, "{}{key}={value}", if index == 0 { ':' } else { ',' })
        })
    }
}

/// A strategy's parameters, each with the given value or its default.
#[derive(Debug)]
pub struct Arguments(pub(crate) Spec);

impl Arguments {
    /// The main name of the strategy that they are for.
    pub fn strategy(&self) -> &str {
        &self.0.name
    }

    /// The value as it was written; empty for a parameter that was never declared.
    pub fn text(&self, key: &str) -> &str {
        self.0.argument(key).unwrap_or_default()
    }

    pub fn number(&self, key: &str, range: RangeInclusive<f64>) -> Result<f64, SpecError> {
        let number = self.text(key).parse().ok().filter(|number| range.contains(number));
        let remedy = || format!("give a number from {} to {}", range.start(), range.end());
        number.ok_or_else(|| self.invalid(key, &remedy()))
    }

    /// The meaning of whichever of `choices` was given.
    pub fn choice<T: Copy>(&self, key: &str, choices: &[(&str, T)]) -> Result<T, SpecError> {
        let text = self.text(key);
        let chosen = choices.iter().find(|choice| choice.0.eq_ignore_ascii_case(text));
        let remedy = || suggest(text, choices.iter().map(|choice| choice.0));
        chosen.map(|choice| choice.1).ok_or_else(|| self.invalid(key, &remedy()))
    }

    /// The error for a value that the strategy cannot use.
    pub fn invalid(&self, key: &str, remedy: &str) -> SpecError {
        SpecError(format!(
            "strategy {} cannot take {key}={:?}; {remedy}",
            self.0.name,
            self.text(key)
        ))
    }
}
