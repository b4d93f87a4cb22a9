//! Dates and times of day, as seconds.

use jiff::Timestamp;
use jiff::civil::{DateTime, Time};
use jiff::fmt::strtime;
use jiff::tz::Offset;

/// In Unix seconds, from ISO 8601 or a web log's `10/Oct/2000:13:55:36 -0700`. A time with no zone
/// is in UTC.
pub(crate) fn date_time(text: &str) -> Option<f64> {
    let text = text.trim_matches(['[', ']', ' ']).trim_end_matches(" UTC").trim_end_matches(" GMT");
    let in_utc = |time: DateTime| Offset::UTC.to_timestamp(time).ok();
    let moment = if text.as_bytes().get(3..7).is_some_and(|month| month[0].is_ascii_alphabetic()) {
        let format = if text.contains(' ') { "%d/%b/%Y:%T%.f %z" } else { "%d/%b/%Y:%T%.f" };
        let parts = strtime::parse(format, text).ok()?;
        parts.to_timestamp().ok().or_else(|| in_utc(parts.to_datetime().ok()?))?
    } else {
        let iso = text.replace('/', "-").replace(" +", "+").replace(" -", "-");
        iso.parse::<Timestamp>().ok().or_else(|| in_utc(iso.parse().ok()?))?
    };
    Some(moment.as_duration().as_secs_f64())
}

/// In seconds since midnight, from `13:55:36.5`. With one colon, it could be hours or minutes.
pub(super) fn time_of_day(text: &str) -> Option<f64> {
    if text.matches(':').count() != 2 || text.contains(['-', '+', '/', ' ', 'T']) {
        return None;
    }
    let padding = if text.find(':') == Some(1) { "0" } else { "" };
    let time: Time = format!("{padding}{text}").parse().ok()?;
    Some(time.duration_since(Time::midnight()).as_secs_f64())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn times_are_unix_seconds_across_zones_and_leap_days() {
        assert_eq!(date_time("10/Oct/2000:13:55:36 -0700"), Some(971_211_336.0));
        for text in [
            "29/Feb/2024:05:30:00.5 +0530",
            "[29/feb/2024:00:00:00.500]",
            "2024-02-29T00:00:00.5Z",
            "2024-02-29 01:00:00,5 +0100",
            "2024-02-28T19:00:00.5-05:00",
            "2024/02/29 00:00:00.5 UTC",
        ] {
            assert_eq!(date_time(text), Some(1_709_164_800.5), "{text}");
        }
        for text in ["01/02/2024 10:00", "2023-02-29T00:00:00Z", "31/Feb/2024:00:00:00 +0000"] {
            assert_eq!(date_time(text), None, "{text}");
        }
        assert_eq!(["1:00:01.5", "10:30"].map(time_of_day), [Some(3601.5), None]);
    }
}
