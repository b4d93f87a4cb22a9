//! Quantities as people write them. Each error says how to write the quantity.

use std::fmt::Display;
use std::ops::RangeInclusive;
use std::time::Duration;

type Parsed<T> = Result<T, String>;

const MULTIPLES: &[(&str, f64)] = &[("", 1.0), ("k", 1e3), ("m", 1e6)];

/// A number with one of `units`, scaled by that unit's factor.
fn scaled(text: &str, units: &[(&str, f64)]) -> Option<f64> {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '%' || c == '/');
    let factor = units.iter().find(|unit| unit.0.eq_ignore_ascii_case(&text[number.len()..]))?.1;
    let number: f64 = number.trim().replace('_', "").parse().ok()?;
    Some(number * factor).filter(|value| value.is_finite() && *value >= 0.0)
}

/// A bare number is in milliseconds.
pub(crate) fn duration(text: &str) -> Parsed<Duration> {
    const UNITS: &[(&str, f64)] = &[
        ("", 1e6),
        ("ns", 1.0),
        ("us", 1e3),
        ("µs", 1e3),
        ("ms", 1e6),
        ("s", 1e9),
        ("min", 6e10),
        ("h", 3.6e12),
    ];
    let nanos = scaled(text, UNITS).filter(|&nanos| nanos <= 3.6e15);
    let nanos = nanos.ok_or_else(|| {
        format!("{text:?} is not a time of up to 1000h; write it as in 10ms or 1.5s")
    })?;
    Ok(Duration::from_nanos(nanos.round() as u64))
}

/// In bits per second. A bare number is in Mbit/s, as in Mininet.
pub(crate) fn bandwidth(text: &str) -> Parsed<f64> {
    const UNITS: &[(&str, f64)] = &[
        ("", 1e6),
        ("bps", 1.0),
        ("kbps", 1e3),
        ("mbps", 1e6),
        ("gbps", 1e9),
        ("bit/s", 1.0),
        ("kbit/s", 1e3),
        ("mbit/s", 1e6),
        ("gbit/s", 1e9),
    ];
    // ns-3 writes bytes per second with a capital B.
    let in_bytes = if text.trim().ends_with("Bps") { 8.0 } else { 1.0 };
    let rate = scaled(text, UNITS).map(|rate| rate * in_bytes).filter(|&rate| rate >= 100.0);
    rate.ok_or_else(|| {
        format!("{text:?} is not a bandwidth of 100bps or more; write it as in 10Mbps")
    })
}

/// From 0 to 1.
pub(crate) fn share(text: &str) -> Parsed<f64> {
    let share = scaled(text, &[("", 1.0), ("%", 0.01)]).filter(|&share| share <= 1.0);
    share.ok_or_else(|| format!("{text:?} is not a share; write it as in 0.05 or 5%"))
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
        _ => Err(format!("{text:?} is neither true nor false")),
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
        .ok_or_else(|| format!("{text:?} ends before it starts"))
}

fn outside<T: Display>(text: &str, kind: &str, range: &RangeInclusive<T>) -> String {
    format!("{text:?} is not {kind} from {} to {}", range.start(), range.end())
}

pub fn epoch_requests(text: &str) -> Result<u64, String> {
    count(text, 1..=1_000_000_000_000)
}

pub fn epoch_time(text: &str) -> Result<Duration, String> {
    let time = Some(duration(text)?).filter(|&time| time >= Duration::from_millis(100));
    time.ok_or_else(|| "an epoch takes at least 100ms; a bare number is in milliseconds".to_owned())
}
