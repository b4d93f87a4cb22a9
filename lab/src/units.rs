//! Quantities as people write them. Each error says how to write the quantity.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

use cairn_forwarder::quote;

use crate::heading;

type Parsed<T> = Result<T, String>;

/// In bits per second.
pub(crate) const LEAST_BANDWIDTH: f64 = 100.0;

const MULTIPLES: &[(&str, f64)] = &[("", 1.0), ("k", 1e3), ("m", 1e6)];

/// A number with a unit, which may be empty, scaled by what `factor` gives for that.
fn scaled_by(text: &str, factor: impl Fn(&str) -> Option<f64>) -> Option<f64> {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '%' || c == '/');
    let factor = factor(&text[number.len()..])?;
    let number: f64 = number.trim().replace('_', "").parse().ok()?;
    Some(number * factor).filter(|value| value.is_finite() && *value >= 0.0)
}

fn scaled(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    scaled_by(text, |unit| Some(units.iter().find(|known| known.0.eq_ignore_ascii_case(unit))?.1))
}

/// A bare number is in milliseconds.
pub(crate) fn duration(text: &str) -> Parsed<Duration> {
    duration_in(text, 1e-3)
}

/// A bare number counts this many seconds.
pub(crate) fn duration_in(text: &str, bare: f64) -> Parsed<Duration> {
    let seconds = |unit: &str| if unit.is_empty() { Some(bare) } else { heading::seconds(unit) };
    let nanos = scaled_by(text, |unit| Some((seconds(unit)? * 1e9).round()));
    let nanos = nanos.filter(|&nanos| nanos <= 3.6e15).ok_or_else(|| {
        format!("{} is not a time of up to 1000h; write it as in 10ms or 1.5s", quote(text))
    })?;
    Ok(Duration::from_nanos(nanos.round() as u64))
}

/// In bits per second. A bare number is in Mbit/s, as in Mininet.
pub(crate) fn bandwidth(text: &str) -> Parsed<f64> {
    bandwidth_in(text, 1e6)
}

/// A bare number counts this many bits per second.
pub(crate) fn bandwidth_in(text: &str, bare: f64) -> Parsed<f64> {
    let bits =
        |unit: &str| if unit.is_empty() { Some(bare) } else { heading::bits_per_second(unit) };
    scaled_by(text, bits).filter(|&rate| rate >= LEAST_BANDWIDTH).ok_or_else(|| {
        format!(
            "{} is not a bandwidth of {LEAST_BANDWIDTH}bps or more; write it as in 10Mbps",
            quote(text)
        )
    })
}

/// From 0 to 1.
pub(crate) fn share(text: &str) -> Parsed<f64> {
    share_in(text, 1.0)
}

/// A bare number counts this much.
pub(crate) fn share_in(text: &str, bare: f64) -> Parsed<f64> {
    let share = scaled(text, &[("", bare), ("%", 0.01)]).filter(|&share| share <= 1.0);
    share.ok_or_else(|| format!("{} is not a share; write it as in 0.05 or 5%", quote(text)))
}

pub(crate) fn number(text: &str, range: RangeInclusive<f64>) -> Parsed<f64> {
    scaled(text, MULTIPLES)
        .filter(|value| range.contains(value))
        .ok_or_else(|| outside(text, "a number", &range))
}

/// Also as `1e6`, `10k` or `2M`.
pub(crate) fn count(text: &str, range: RangeInclusive<u64>) -> Parsed<u64> {
    let rounded = || scaled(text, MULTIPLES).filter(|value| value.fract() == 0.0);
    let count = text.trim().parse().ok().or_else(|| rounded().map(|value| value as u64));
    count
        .filter(|count| range.contains(count))
        .ok_or_else(|| outside(text, "a whole number", &range))
}

pub(crate) fn switch(text: &str) -> Parsed<bool> {
    match text.trim().to_lowercase().as_str() {
        "true" | "yes" | "on" => Ok(true),
        "false" | "no" | "off" => Ok(false),
        _ => Err(format!("{} is neither true nor false", quote(text))),
    }
}

/// `A..B`, or one value for both ends.
pub(crate) fn range<T: PartialOrd>(
    text: &str,
    parse: impl Fn(&str) -> Parsed<T>,
) -> Parsed<(T, T)> {
    let (low, high) = text.split_once("..").unwrap_or((text, text));
    Some((parse(low)?, parse(high)?))
        .filter(|ends| ends.0 <= ends.1)
        .ok_or_else(|| format!("{} ends before it starts", quote(text)))
}

fn outside<T: Display>(text: &str, kind: &str, range: &RangeInclusive<T>) -> String {
    format!("{} is not {kind} from {} to {}", quote(text), range.start(), range.end())
}

pub fn epoch_requests(text: &str) -> Result<u64, String> {
    count(text, 1..=1_000_000_000_000)
}

pub fn epoch_time(text: &str) -> Result<Duration, String> {
    let time = Some(duration(text)?).filter(|&time| time >= Duration::from_millis(100));
    time.ok_or_else(|| "an epoch takes at least 100ms; a bare number is in milliseconds".to_owned())
}

pub fn control_share(text: &str) -> Result<f64, String> {
    let share = Some(share(text)?).filter(|&share| share >= 1e-4);
    share.ok_or_else(|| "the controller needs at least 0.01% of the bytes".to_owned())
}

/// The packets that a content takes. An empty one takes one too.
#[inline]
pub(crate) fn segments(size: u64, segment_size: u64) -> u64 {
    size.div_ceil(segment_size).max(1)
}
