//! One link to a line: `from to [delay [bandwidth [loss]]]`, with spaces or a CSV's delimiters. A
//! header row may name the columns, in any order.

use super::{Fault, LinkTraits, Topology, content_lines};
use crate::fields::{DELIMITERS, Fields};
use crate::units;

const COLUMNS: [(&str, &[&str]); 6] = [
    ("from", &["from", "source", "src", "node1"]),
    ("to", &["to", "target", "dst", "destination", "node2"]),
    ("delay", &["delay", "latency", "weight", "delay_ms", "latency_ms"]),
    ("bandwidth", &["bandwidth", "bw", "capacity"]),
    ("loss", &["loss"]),
    ("queue", &["queue"]),
];

pub(super) fn parse(text: &str, is_csv: bool) -> Result<Topology, Fault> {
    let mut fields = delimiter(text, is_csv).map(Fields::new);
    let decimal_comma = fields.as_ref().is_some_and(|fields| fields.delimiter != b',');
    let mut rows = Vec::new();
    for (number, line) in content_lines(text) {
        let mut row: Vec<String> = match &mut fields {
            Some(fields) => fields
                .split(line.as_bytes())
                .map(|()| fields.to_strings())
                .map_err(|why| (number, why.to_owned()))?,
            None => line.split_whitespace().map(str::to_owned).collect(),
        };
        // NetworkX writes `{}` after a link with no attributes.
        row.truncate(
            row.iter()
                .rposition(|cell| !cell.is_empty() && cell != "{}")
                .map_or(0, |last| last + 1),
        );
        rows.extend((!row.is_empty()).then_some((number, row)));
    }
    let header =
        rows.iter().take(10).enumerate().find_map(|(at, row)| Some((at + 1, header(&row.1)?)));
    let has_header = header.is_some();
    let (first, keys) = header.unwrap_or((0, COLUMNS[..5].iter().map(|column| column.0).collect()));
    let widths = || rows[first..].iter().map(|row| row.1.len());
    let usual = if has_header { keys.len() } else { widths().nth(widths().len() / 2).unwrap_or(0) };

    let mut topology = Topology::default();
    for (number, row) in &rows[first..] {
        if row.len() > keys.len() || (row.len() != usual && !has_header) {
            let message = format!(
                "this row has {} fields and others have {usual}; start a title or comment with #",
                row.len()
            );
            return Err((*number, message));
        }
        add_link(&mut topology, &keys, row, decimal_comma).map_err(|message| (*number, message))?;
    }
    Ok(topology)
}

/// Rocketfuel's names hold commas, so spaces win where they make sense.
fn delimiter(text: &str, is_csv: bool) -> Option<u8> {
    let mostly = |holds: &dyn Fn(&str) -> bool| {
        let (all, holding) = content_lines(text)
            .fold((0, 0), |sums, (_, line)| (sums.0 + 1, sums.1 + usize::from(holds(line))));
        holding * 2 > all
    };
    let is_spaced = |line: &str| match line.split_whitespace().collect::<Vec<_>>()[..] {
        [from, to, delay, ..] => {
            !from.ends_with([',', ';'])
                && !to.ends_with([',', ';'])
                && units::duration(delay).is_ok()
        }
        _ => false,
    };
    let mut used = DELIMITERS
        .into_iter()
        .filter(|&delimiter| mostly(&|line| line.contains(char::from(delimiter))));
    used.next().filter(|_| is_csv || !mostly(&is_spaced))
}

/// Each column's key, or "" for one that is not used.
fn header(row: &[String]) -> Option<Vec<&'static str>> {
    let key = |cell: &String| {
        COLUMNS
            .iter()
            .find(|column| column.1.contains(&&*cell.to_lowercase()))
            .map_or("", |column| column.0)
    };
    Some(row.iter().map(key).collect::<Vec<_>>())
        .filter(|keys| keys.contains(&"from") && keys.contains(&"to"))
}

fn add_link(
    topology: &mut Topology,
    keys: &[&str],
    row: &[String],
    decimal_comma: bool,
) -> Result<(), String> {
    let (mut ends, mut traits) = (Vec::new(), LinkTraits::default());
    for (&key, cell) in keys.iter().zip(row).filter(|pair| !pair.1.is_empty()) {
        match key {
            "from" | "to" => ends.push(topology.find_or_add(cell)?),
            _ => drop(
                traits
                    .set(key, &if decimal_comma { cell.replace(',', ".") } else { cell.clone() })?,
            ),
        }
    }
    let ends = ends
        .try_into()
        .map_err(|_| "a link needs two nodes, as in `a b 10ms`; start a title or comment with #")?;
    topology.add_link(ends, traits)
}
