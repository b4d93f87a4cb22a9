//! Replays a CSV file or a web log.

use std::path::Path;
use std::str::FromStr;
use std::time::Duration;

use cairn_forwarder::FileError;
use cairn_strategies::{Random, parse_bytes, suggest};
use cairn_tlv::NameBuf;
use rand::SeedableRng;
use sha2::{Digest, Sha256};

use super::lines::Lines;
use super::{MAX_CONTENT_SIZE, Picker, Request, web_log};
use crate::error::Result;
use crate::fields::{DELIMITERS, Fields};
use crate::scenario::Pace;
use crate::setup::{Role, Setup, Stream};

const ROLES: [&str; 4] = ["name", "node", "time", "size"];
/// A title or a note may come before the header.
const HEADER_WITHIN: usize = 10;
/// A longer name would leave no room for a full segment.
const LONGEST_NAME: usize = 500;

/// For each of [`ROLES`], the column that the user chose: a heading, a position from 1, or `none`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Columns([Option<String>; 4]);

impl FromStr for Columns {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut columns = Self::default();
        for pair in text.split(',') {
            let (role, column) =
                pair.split_once('=').ok_or("write the columns as in name=url,size=bytes")?;
            let at = ROLES.iter().position(|known| known.eq_ignore_ascii_case(role.trim()));
            let at = at
                .ok_or_else(|| format!("unknown column role {role:?}; {}", suggest(role, ROLES)))?;
            columns.0[at] = Some(column.trim().to_owned());
        }
        Ok(columns)
    }
}

impl Columns {
    /// Where each role is, if `row` is the header; and whether `row` is data after all.
    fn locate(&self, row: &[String]) -> Result<([Option<usize>; 4], bool), String> {
        let by_position = |text: &str| {
            text.parse::<usize>().ok().filter(|at| (1..=row.len()).contains(at)).map(|at| at - 1)
        };
        let by_heading = |text: &str| {
            row.iter().position(|heading| heading.to_lowercase() == text.to_lowercase())
        };
        let headless = self.0[0].as_deref().and_then(by_position).is_some()
            && self
                .0
                .iter()
                .flatten()
                .all(|chosen| chosen == "none" || by_position(chosen).is_some());
        let mut places = [None; 4];
        for (at, (role, chosen)) in ROLES.into_iter().zip(&self.0).enumerate() {
            let wanted = match chosen.as_deref() {
                Some("none") if role != "name" => continue,
                // Sizes change what a request is, so they count only when asked for.
                None if role == "size" || headless => continue,
                other => other.unwrap_or(role),
            };
            places[at] = by_position(wanted).or_else(|| by_heading(wanted));
            if places[at].is_none() && (chosen.is_some() || role == "name") {
                let remedy = suggest(wanted, row.iter().map(String::as_str));
                return Err(format!(
                    "there is no column {wanted:?}; choose one with --columns {role}=COLUMN ({remedy})"
                ));
            }
        }
        Ok((places, headless))
    }
}

enum Format {
    Csv { fields: Box<Fields>, places: [Option<usize>; 4], width: usize },
    WebLog,
}

/// Who sent a request, as far as the trace says.
enum Sender {
    Node(usize),
    /// A client of a web server, which always uses the same node.
    Client(u64),
    Unknown,
}

/// A request's sender, its time in seconds and its size.
type Row = (Sender, Option<f64>, Option<u64>);

pub(super) struct Trace<'a> {
    setup: &'a Setup<'a>,
    lines: Lines,
    format: Format,
    requesters: Vec<Picker>,
    random: Random,
    first_time: Option<f64>,
    /// Rows that cannot be cached, that come from a cut-off node, and that go back in time.
    oddities: [u64; 3],
}

impl<'a> Trace<'a> {
    pub fn open(path: &Path, setup: &'a Setup<'a>) -> Result<Self> {
        let mut lines = Lines::open(path)?;
        let format = detect(&mut lines, &setup.scenario.columns)?;
        if setup.pace == Pace::Timed
            && matches!(format, Format::Csv { places: [_, _, None, _], .. })
        {
            return Err(
                lines.fault("--timed needs a time column; choose one with --columns time=COLUMN")
            );
        }
        let requesters = setup.classes.iter().map(|class| Picker::new(&class.requesters)).collect();
        let random = Stream::Requests.of(setup.seed);
        Ok(Self { setup, lines, format, requesters, random, first_time: None, oddities: [0; 3] })
    }

    pub fn next(&mut self, request: &mut Request) -> Result<bool> {
        while self.lines.advance()? {
            let row =
                self.read_row(&mut request.name).map_err(|message| self.lines.fault(message))?;
            let Some((sender, time, size)) = row else { continue };
            let classes = self.setup.classes.iter().enumerate();
            let matching = classes
                .filter(|class| request.name.as_name().starts_with(class.1.prefix.as_name()));
            request.class = matching.max_by_key(|class| &class.1.prefix).map_or(0, |class| class.0);
            let (requesters, contents) =
                (&self.requesters[request.class], &self.setup.classes[request.class].contents);
            request.node = match sender {
                Sender::Node(node) => node,
                Sender::Client(id) => {
                    requesters.pick(&mut Random::seed_from_u64(id ^ self.setup.seed))
                }
                Sender::Unknown => requesters.pick(&mut self.random),
            };
            if self.setup.nodes[request.node].role == Role::CutOff {
                self.oddities[1] += 1;
                continue;
            }
            let varies = contents.size.0 != contents.size.1;
            request.size = size.unwrap_or_else(|| {
                contents.size_of(if varies { digest(request.name.as_name().as_bytes()) } else { 0 })
            });
            if let Some(time) = time.filter(|_| self.setup.pace == Pace::Timed) {
                let since_first = (time - *self.first_time.get_or_insert(time)).clamp(0.0, 1e10);
                let time = Duration::from_secs_f64(since_first);
                self.oddities[2] += u64::from(time < request.time);
                request.time = request.time.max(time);
            }
            return Ok(true);
        }
        Ok(false)
    }

    pub fn warnings(&self) -> Vec<String> {
        const WHAT: [&str; 3] = [
            "lines that are not a successful GET are left out",
            "requests from nodes that can reach no origin are left out",
            "requests that go back in time start at once",
        ];
        let met = WHAT.iter().zip(self.oddities).filter(|pair| pair.1 > 0);
        met.map(|(what, count)| format!("{}: {what} ({count})", self.lines.path.display()))
            .collect()
    }

    /// `None` if the present line is no request.
    fn read_row(&mut self, name: &mut NameBuf) -> Result<Option<Row>, String> {
        let Format::Csv { fields, places, width } = &mut self.format else {
            let line = String::from_utf8_lossy(&self.lines.line);
            let entry = web_log::parse(&line)
                .ok_or("this line is not in Common Log Format, as the first one is")?;
            self.oddities[0] += u64::from(entry.path.is_none());
            let Some(path) = entry.path else { return Ok(None) };
            *name = name_of(path.as_bytes());
            return Ok(Some((
                Sender::Client(digest(entry.host.as_bytes())),
                Some(entry.time),
                Some(check_size(entry.bytes)?),
            )));
        };
        fields.split(&self.lines.line)?;
        if fields.is_blank() {
            return Ok(None);
        }
        let last_used = places.iter().flatten().max().copied().unwrap_or(0);
        if fields.len() <= last_used
            || (*width..fields.len()).any(|extra| !fields.get(extra).is_empty())
        {
            return Err(format!(
                "this row has {} fields where {width} belong; mend or remove it",
                fields.len()
            ));
        }
        let [own, node, time, size] = places.map(|place| place.map(|at| fields.get(at)));
        let own =
            own.filter(|own| !own.is_empty()).ok_or("this row has no name; mend or remove it")?;
        *name = name_of(own);
        let [node, time, size] = [node, time, size].map(|field| field.map(String::from_utf8_lossy));
        let sender = node
            .map(|node| self.setup.topology.find(node.trim()))
            .transpose()?
            .map_or(Sender::Unknown, Sender::Node);
        let time = time.map(|text| {
            let number = if fields.delimiter == b',' { text.trim().parse() } else { text.trim().replace(',', ".").parse() };
            number.ok().filter(|seconds: &f64| seconds.is_finite()).ok_or_else(|| {
                format!("the time {text:?} is not a number of seconds; mend it, or ignore times with --columns time=none")
            })
        });
        let size = size.map(|text| {
            parse_bytes(&text)
                .ok_or_else(|| format!("the size {text:?} is not a number of bytes"))
                .and_then(check_size)
        });
        Ok(Some((sender, time.transpose()?, size.transpose()?)))
    }
}

/// Reads up to the header, or up to but not including the first row if there is none.
fn detect(lines: &mut Lines, columns: &Columns) -> Result<Format> {
    let mut closest = None;
    for _ in 0..HEADER_WITHIN {
        if !lines.advance()? {
            break;
        }
        if web_log::parse(&String::from_utf8_lossy(&lines.line)).is_some() {
            lines.held = true;
            return Ok(Format::WebLog);
        }
        let used = DELIMITERS.into_iter().find(|delimiter| lines.line.contains(delimiter));
        let mut fields = Box::new(Fields::new(used.unwrap_or(b',')));
        let row = fields.split(&lines.line).map(|()| fields.to_strings()).unwrap_or_default();
        match columns.locate(&row) {
            Ok((places, headless)) => {
                lines.held = headless;
                return Ok(Format::Csv { fields, places, width: row.len() });
            }
            Err(message) => {
                // The line that is likeliest to be the header is the first with the most fields.
                let filled = row.iter().filter(|cell| !cell.is_empty()).count();
                if closest.as_ref().is_none_or(|&(most, _)| filled > most) {
                    closest = Some((filled, lines.fault(message)));
                }
            }
        }
    }
    Err(closest.map_or_else(
        || FileError::new(&lines.path, None, "it is empty, so there are no requests").into(),
        |closest| closest.1,
    ))
}

fn check_size(bytes: u64) -> Result<u64, String> {
    (bytes <= MAX_CONTENT_SIZE)
        .then_some(bytes)
        .ok_or_else(|| format!("a content may take 16 GiB, not {bytes} bytes"))
}

fn digest(bytes: &[u8]) -> u64 {
    Sha256::digest(bytes).iter().take(8).fold(0, |number, &byte| number << 8 | u64::from(byte))
}

/// An NDN URI is taken as one. In other text, such as a URL or a number, `/` divides components.
/// Different texts give different names, so empty components stay.
fn name_of(text: &[u8]) -> NameBuf {
    let plain = !text.ends_with(b"/") && !text.windows(2).any(|pair| pair == b"//");
    let uri = std::str::from_utf8(text).ok().filter(|_| plain).and_then(|uri| uri.parse().ok());
    let parts = text.strip_prefix(b"/").unwrap_or(text).split(|&byte| byte == b'/');
    let name = uri.unwrap_or_else(|| parts.fold(NameBuf::default(), NameBuf::with));
    if name.as_name().as_bytes().len() <= LONGEST_NAME {
        return name;
    }
    let short = (0..=16)
        .rev()
        .map(|depth| name.as_name().prefix(depth))
        .find(|start| start.as_bytes().len() <= 200);
    short.unwrap_or_default().to_buf().with(Sha256::digest(text))
}
