//! A table of announcements, one in each row.

use std::path::Path;
use std::time::Duration;

use cairn_controller::MAX_EXPECTED;
use cairn_forwarder::{FileError, quote, read_text};
use cairn_tlv::control::Expectation;

use super::{Announcement, Start, time_span};
use crate::error::{At, Error, Result};
use crate::fields::{DELIMITERS, Fields};
use crate::heading::{Heading, is_among};
use crate::trace::Notation;
use crate::units;

/// The headings of each column. Without a header, the columns come in this order.
const COLUMNS: [&str; 8] = [
    "content name prefix",
    "time at from start",
    "routers nodes",
    "size bytes",
    "duration for",
    "ahead",
    "router node",
    "date day",
];
/// A header is looked for in so many lines.
const HEAD_LINES: usize = 40;
/// A bare number from here on is a Unix time.
const UNIX_TIMES: f64 = 1e9;

struct Layout {
    fields: Fields,
    header: Vec<String>,
    /// The place of each of [`COLUMNS`].
    places: [Option<usize>; 8],
}

/// Rows that differ only in their routers are joined. Also returns warnings.
pub fn read_demand(path: &Path) -> Result<(Vec<Announcement>, Vec<String>), Error> {
    let text = read_text(path)?.replace("\r\n", "\n");
    let lines =
        (1..).zip(text.split(['\n', '\r']).map(|line| line.trim_matches(['\u{feff}', '\x1a'])));
    let lines = lines.filter(|(_, line)| !line.trim().is_empty() && !line.trim().starts_with('#'));
    let found = lines.clone().take(HEAD_LINES).find_map(|(at, line)| Some((at, Layout::of(line)?)));
    let (first, mut layout) = found.ok_or_else(|| {
        Error::in_file(path, "it has no header; start it with the line content,time,routers")
    })?;
    let mut announcements = Vec::<Announcement>::new();
    for (number, line) in lines.skip_while(|line| line.0 < first) {
        let fault = |why| Error::from(FileError::new(path, Some(number), why));
        let Some(mut row) = layout.read(line).map_err(fault)? else { continue };
        let rest =
            |it: &Announcement| (it.start, it.size, it.duration, it.ahead, it.routers.is_empty());
        let is_same =
            |old: &&mut Announcement| old.content == row.content && rest(old) == rest(&row);
        if let Some(old) = announcements.iter_mut().rfind(is_same) {
            old.routers.append(&mut row.routers);
        } else if announcements.len() < MAX_EXPECTED {
            announcements.push(row);
        } else {
            return Err(fault(format!("{MAX_EXPECTED} contents can be expected; remove some")));
        }
    }
    let headings = layout.header.iter().enumerate();
    let unused =
        headings.filter(|(at, text)| !text.is_empty() && !layout.places.contains(&Some(*at)));
    let mut warnings: Vec<_> = unused
        .take(12)
        .map(|(_, text)| format!("the column {} is not used", quote(text)))
        .collect();
    warnings.extend(announcements.is_empty().then(|| "it announces nothing".to_owned()));
    Ok((announcements, warnings.iter().map(|why| format!("{}: {why}", path.display())).collect()))
}

/// For a controller whose clock starts as it reads the file.
pub(crate) fn write_demand(path: &str, expectations: &[Expectation]) -> Result<()> {
    let mut writer = csv::Writer::from_path(path).at(path)?;
    writer.write_record(["content", "time", "router", "size", "duration"]).at(path)?;
    for Expectation { content, from, until, routers, size, .. } in expectations {
        let (content, size) = (content.to_string(), size.map(|size| size.to_string()));
        let (time, duration) = (format!("{from}ms"), format!("{}ms", until - from));
        for router in routers.iter().map(String::as_str).chain(routers.is_empty().then_some("")) {
            let row = [&content, &time, router, size.as_deref().unwrap_or_default(), &duration];
            writer.write_record(row).at(path)?;
        }
    }
    writer.flush().at(path)
}

impl Layout {
    /// If the line is a header, or the first row of a table that has none.
    fn of(line: &str) -> Option<Self> {
        DELIMITERS.into_iter().chain([b' ']).find_map(|delimiter| {
            let mut fields = Fields::new(delimiter);
            fields.split(line.as_bytes()).ok()?;
            let header = fields.to_strings();
            let names: Vec<_> = header.iter().map(|text| Heading::parse(text).name).collect();
            let mut places =
                COLUMNS.map(|words| names.iter().position(|name| is_among(words, name)));
            if places[1].is_none() {
                places.swap(1, 7);
            }
            if places[0].and(places[1]).is_some() {
                return Some(Self { fields, header, places });
            }
            let is_row =
                header.len() > 1 && header[0].starts_with('/') && !header[0].contains([',', ';']);
            let places = std::array::from_fn(|column| (column < 6).then_some(column));
            is_row.then_some(Self { fields, header: Vec::new(), places })
        })
    }

    /// `None` for a blank row or a header.
    fn read(&mut self, line: &str) -> Result<Option<Announcement>, String> {
        self.fields.split(line.as_bytes())?;
        let cells = self.fields.to_strings();
        if self.fields.is_blank() || cells == self.header {
            return Ok(None);
        }
        let width = if self.header.is_empty() { 6 } else { self.header.len() };
        if cells.iter().skip(width).any(|cell| !cell.is_empty()) {
            return Err("this row has too many fields; put spaces between routers".to_owned());
        }
        let [content, time, routers, size, duration, ahead, router, date] =
            self.places.map(|place| {
                let text = cells.get(place?).filter(|text| !text.is_empty())?;
                let heading = self.header.get(place?).map_or("", String::as_str);
                Some((text.as_str(), Heading::parse(heading)))
            });
        let (content, _) = content.ok_or("this row has no content; mend or remove it")?;
        if !content.contains('/') {
            return Err(format!("the content {} is no name; write it as in /film", quote(content)));
        }
        let (time, heading) = time.ok_or("this row has no time; mend or remove it")?;
        let notation = |factor: Option<f64>| Notation {
            factor: factor.unwrap_or(1.0),
            has_decimal_comma: self.fields.delimiter != b',',
        };
        let span = |(text, heading): (&str, Heading)| -> Result<Duration, String> {
            let Some(number) = notation(None).number(text) else { return time_span(text) };
            units::duration_in(&number.to_string(), heading.seconds()?.unwrap_or(1.0))
        };
        let start = match notation(None).number(time) {
            Some(seconds) if seconds >= UNIX_TIMES => {
                Start::At { seconds: seconds * heading.seconds()?.unwrap_or(1.0), has_zone: true }
            }
            Some(_) => Start::After(span((time, heading))?),
            None => date.map_or(time.to_owned(), |(date, _)| format!("{date} {time}")).parse()?,
        };
        let listed = routers.iter().flat_map(|cell| cell.0.split([',', ';', '|']));
        let listed = listed.flat_map(str::split_whitespace);
        let routers =
            listed.chain(router.map(|cell| cell.0)).filter(|name| !["", "*"].contains(name));
        Ok(Some(Announcement {
            content: content.parse().map_err(|error| format!("{error}"))?,
            start,
            routers: routers.map(str::to_owned).collect(),
            size: size.map(|(text, heading)| notation(heading.bytes()?).bytes(text)).transpose()?,
            duration: duration.map(span).transpose()?,
            ahead: ahead.map(span).transpose()?,
        }))
    }
}
