//! Times and sizes as tables have them.

use cairn_forwarder::quote;
use cairn_strategies::parse_bytes;

use crate::heading;
use crate::trace::row::check_size;
use crate::trace::time::{date_time, time_of_day};

/// How the numbers of a column are written.
#[derive(Clone, Copy)]
pub(crate) struct Notation {
    /// The seconds or bytes that a bare 1 stands for.
    pub factor: f64,
    pub has_decimal_comma: bool,
}

impl Notation {
    pub fn number(self, text: &str) -> Option<f64> {
        let with_comma = || text.replace(',', ".").parse().ok().filter(|_| self.has_decimal_comma);
        text.parse().ok().or_else(with_comma).filter(|number: &f64| number.is_finite())
    }

    /// `date` is the cell that gives the day for a time of day.
    pub fn seconds(self, text: &str, date: Option<&str>) -> Result<f64, String> {
        let with_unit = || {
            let (number, unit) = text.split_at(text.find(char::is_alphabetic)?);
            Some(self.number(number.trim())? * heading::seconds(unit)?)
        };
        let on_its_day = || Some(time_of_day(text)? + date.map_or(Some(0.0), date_time)?);
        let bare = self.number(text).map(|number| number * self.factor);
        bare.or_else(|| date_time(text)).or_else(on_its_day).or_else(with_unit).ok_or_else(|| {
            let text = quote(date.map_or(text.to_owned(), |date| format!("{date} {text}")));
            format!(
                "the time {text} is neither a number of seconds nor as in 2024-03-31T10:00:00; mend it, or ignore times with --columns time=none"
            )
        })
    }

    pub fn bytes(self, text: &str) -> Result<u64, String> {
        let fault = |what| format!("the size {} {what}", quote(text));
        // No object has a fraction of a byte, but a spreadsheet may still print three decimals.
        if self.factor == 1.0
            && let Some((high, low)) = text.split_once(['.', ','])
            && (1..=3).contains(&high.len())
            && low.len() == 3
            && low.bytes().all(|byte| byte.is_ascii_digit())
            && (text.contains('.') || self.has_decimal_comma)
        {
            return Err(fault("could have decimals or thousands; write only its digits"));
        }
        let bare = self.number(text).or_else(|| ungrouped(text)).filter(|&number| number >= 0.0);
        let bytes = bare.map(|number| (number * self.factor).round() as u64);
        let bytes = bytes.or_else(|| parse_bytes(text));
        check_size(bytes.ok_or_else(|| fault("is not a number of bytes; mend or remove the row"))?)
    }
}

/// A whole number with its thousands set off, as in `1,200,000`.
fn ungrouped(text: &str) -> Option<f64> {
    let groups: Vec<_> = text.split([',', '.', '\'', ' ', '\u{a0}', '\u{202f}']).collect();
    let is_grouped = groups[0].len() <= 3 && groups[1..].iter().all(|group| group.len() == 3);
    groups.concat().parse::<u64>().ok().filter(|_| is_grouped).map(|number| number as f64)
}
