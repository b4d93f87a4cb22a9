//! Reads the requests of one CSV file or web log.

use std::path::Path;

use cairn_forwarder::FileError;
use cairn_strategies::parse_bytes;
use cairn_tlv::NameBuf;
use sha2::{Digest, Sha256};

use super::lines::Lines;
use super::recorded::{self, Sighting};
use super::{Columns, web_log};
use crate::error::Result;
use crate::fields::{DELIMITERS, Fields};
use crate::workload::MAX_CONTENT_SIZE;

/// A title or a note may come before the header.
const HEADER_WITHIN: usize = 10;
/// A longer name would leave no room for a full segment.
const LONGEST_NAME: usize = 500;

enum Format {
    Csv {
        fields: Box<Fields>,
        places: [Option<usize>; 4],
        /// The further columns of a trace that a forwarder has recorded.
        recorded: Option<recorded::Places>,
        width: usize,
    },
    WebLog,
}

/// Who sent a request, as far as the trace says.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Sender {
    Node(usize),
    /// A client of a web server, which always uses the same node.
    Client(u64),
    Unknown,
}

pub(super) struct Row {
    pub name: NameBuf,
    pub sender: Sender,
    /// In seconds.
    pub time: Option<f64>,
    pub size: Option<u64>,
    pub sighting: Option<Sighting>,
}

/// Gives the number of the node that has a name.
pub(super) type FindNode<'a> = &'a mut dyn FnMut(&str) -> Result<usize, String>;

pub(super) struct TraceFile {
    pub lines: Lines,
    format: Format,
    /// Lines of a web log that no cache could have answered.
    pub uncacheable: u64,
}

impl TraceFile {
    pub fn open(path: &Path, columns: &Columns) -> Result<Self> {
        let mut lines = Lines::open(path)?;
        Ok(Self { format: detect(&mut lines, columns)?, lines, uncacheable: 0 })
    }

    pub fn has_times(&self) -> bool {
        !matches!(self.format, Format::Csv { places: [_, _, None, _], .. })
    }

    pub fn is_recorded(&self) -> bool {
        matches!(self.format, Format::Csv { recorded: Some(_), .. })
    }

    pub fn next(&mut self, find_node: FindNode) -> Result<Option<Row>> {
        while self.lines.advance()? {
            if let row @ Some(_) = self.read_row(find_node).map_err(|why| self.lines.fault(why))? {
                return Ok(row);
            }
        }
        Ok(None)
    }

    /// `None` if the present line is no request.
    fn read_row(&mut self, find_node: FindNode) -> Result<Option<Row>, String> {
        let Format::Csv { fields, places, recorded, width } = &mut self.format else {
            let line = String::from_utf8_lossy(&self.lines.line);
            let entry = web_log::parse(&line)
                .ok_or("this line is not in Common Log Format, as the first one is")?;
            self.uncacheable += u64::from(entry.path.is_none());
            let Some(path) = entry.path else { return Ok(None) };
            return Ok(Some(Row {
                name: name_of(path.as_bytes()),
                sender: Sender::Client(digest(entry.host.as_bytes())),
                time: Some(entry.time),
                size: Some(check_size(entry.bytes)?),
                sighting: None,
            }));
        };
        fields.split(&self.lines.line)?;
        if fields.is_blank() {
            return Ok(None);
        }
        let last_used =
            places.iter().flatten().chain(recorded.iter().flatten()).max().copied().unwrap_or(0);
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
        let [node, time, size] = [node, time, size].map(|field| field.map(String::from_utf8_lossy));
        let sender = node
            .map(|node| find_node(node.trim()))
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
        let sighting = recorded.map(|places| Sighting::read(places.map(|at| fields.get(at))));
        let (time, size, sighting) = (time.transpose()?, size.transpose()?, sighting.transpose()?);
        Ok(Some(Row { name: name_of(own), sender, time, size, sighting }))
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
                let recorded = recorded::locate(&row).filter(|_| !columns.are_chosen());
                if recorded.is_some() && places[1].is_none() {
                    return Err(
                        lines.fault("this recorded trace has lost its node column; put it back")
                    );
                }
                return Ok(Format::Csv { fields, places, recorded, width: row.len() });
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

pub(super) fn digest(bytes: &[u8]) -> u64 {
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
