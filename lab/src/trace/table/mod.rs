//! Traces with a request in each row, and cells divided by commas, semicolons, tabs, bars or spaces.

mod cells;
mod layout;

use cairn_forwarder::quote;

pub(crate) use self::cells::Notation;
use self::layout::{Layout, split};
use super::anomalies::Anomalies;
use super::columns::{Choice, Columns, Role, factor, find};
use super::lines::{Line, Lines, TOO_LONG};
use super::recorded::{self, Sighting};
use super::row::{FindNode, Row, Sender, Size, name_of};
use crate::error::Result;
use crate::fields::Fields;
use crate::heading::{Heading, is_among};

/// The most unused columns that the warning names.
const LISTED: usize = 12;

pub(super) struct Table {
    fields: Fields,
    header: Vec<String>,
    width: usize,
    /// The column of each [`Role`].
    places: [Option<usize>; 4],
    /// The column with the day, where the time is a time of day.
    date: Option<usize>,
    /// The further columns of a trace that a forwarder has recorded.
    recorded: Option<recorded::Places>,
    times: Notation,
    sizes: Notation,
}

impl Table {
    /// Also moves `lines` past the header.
    pub fn detect(lines: &mut Lines, columns: &Columns, anomalies: &mut Anomalies) -> Result<Self> {
        if let Some(line) = lines.head.iter().find(|line| line.is_too_long() && !line.is_comment())
        {
            return Err(lines.fault_at(line.number, TOO_LONG));
        }
        let layout = Layout::detect(lines, columns)?;
        let (line, delimiter) = (layout.line, layout.delimiter);
        if layout.guessed > 0 {
            let count = layout.guessed;
            anomalies
                .remark(format!("lines at the top look like headings and are left out ({count})"));
        }
        lines.head.retain(|line| line.number >= layout.first_row && !line.is_comment());
        let mut rows = lines.head.iter().map(|line| split(&line.text, delimiter));
        let first = rows.find(|row| row.iter().any(|cell| !cell.is_empty())).unwrap_or_default();
        let table = Self::new(layout, columns, &first, anomalies);
        let table = table.map_err(|why| lines.fault_at(line, why))?;
        table.remark_on_unused(columns, &first, anomalies);
        Ok(table)
    }

    fn new(
        Layout { delimiter, header, width, .. }: Layout,
        columns: &Columns,
        first: &[String],
        anomalies: &mut Anomalies,
    ) -> Result<Self, String> {
        let places = columns.locate(&header, width)?;
        let recorded = recorded::locate(&header).filter(|_| !columns.are_chosen());
        if recorded.is_some() && places[Role::Node as usize].is_none() {
            return Err("this recorded trace has lost its node column; put it back".to_owned());
        }
        let plain = Notation { factor: 1.0, has_decimal_comma: delimiter != b',' };
        let fields = Fields::new(delimiter);
        let mut table = Self {
            fields,
            header,
            width,
            places,
            date: None,
            recorded,
            times: plain,
            sizes: plain,
        };
        table.sizes.factor = table.factor(Role::Size, columns)?.unwrap_or(1.0);
        if let Some(at) = places[Role::Time as usize]
            && let Err(why) = table.settle_times(at, columns, first, anomalies)
        {
            // A column that only looks like the time must not stop a run that does not need it.
            let is_named_time =
                table.header.get(at).is_some_and(|heading| heading.eq_ignore_ascii_case("time"));
            if *columns.choice(Role::Time) == Choice::Default && !is_named_time {
                (table.places[Role::Time as usize], table.date) = (None, None);
            } else if let Some(why) = why {
                return Err(why);
            }
        }
        Ok(table)
    }

    fn factor(&self, role: Role, columns: &Columns) -> Result<Option<f64>, String> {
        match (columns.factor(role), self.places[role as usize].and_then(|at| self.header.get(at)))
        {
            (None, Some(heading)) => factor(role, &Heading::parse(heading)),
            (given, _) => Ok(given),
        }
    }

    /// Finds how the times in column `at` are written. The error has no message if it is the first
    /// row's, which will be reported with its own line.
    fn settle_times(
        &mut self,
        at: usize,
        columns: &Columns,
        first: &[String],
        anomalies: &mut Anomalies,
    ) -> Result<(), Option<String>> {
        let Some(text) = first.get(at) else { return Ok(()) };
        let Some(number) = self.times.number(text) else {
            let is_time_of_day = super::time::time_of_day(text).is_some();
            self.date = find(&self.header, "date").filter(|_| is_time_of_day);
            let date = self.date.and_then(|at| first.get(at)).map(String::as_str);
            return self.times.seconds(text, date).map(drop).map_err(|_| None);
        };
        let unit = self.header.get(at).and_then(|heading| Heading::parse(heading).unit);
        let is_epoch =
            unit.is_some_and(|unit| is_among("unix epoch utc", &unit.to_ascii_lowercase()));
        let stated =
            if is_epoch { columns.factor(Role::Time) } else { self.factor(Role::Time, columns)? };
        // Unix times from 2001 on have 10 digits in seconds, and 13, 16 or 19 in the finer units.
        let finer = [("ms", 1e-3), ("us", 1e-6), ("ns", 1e-9)];
        let guess = finer.into_iter().find(|unit| (1e9..1e10).contains(&(number * unit.1)));
        if let (None, Some((unit, _))) = (stated, guess) {
            anomalies.remark(format!(
                "the times look like Unix time in {unit}, and are read so; say what they are with --columns time={}:{unit}",
                at + 1
            ));
        }
        // From 2009 to 2036, with seconds as a fraction that does not end.
        let decimals = text.rsplit_once(['.', ',']).map_or(0, |parts| parts.1.len());
        if stated.is_none() && (40_000.0..50_000.0).contains(&number) && decimals > 4 {
            anomalies.remark(format!(
                "the times are read as seconds; if they are a spreadsheet's dates, give --columns time={}:days",
                at + 1
            ));
        }
        self.times.factor = stated.or(guess.map(|unit| unit.1)).unwrap_or(1.0);
        Ok(())
    }

    fn used(&self) -> impl Iterator<Item = usize> {
        let places = self.places.iter().flatten().chain(&self.date);
        places.chain(self.recorded.iter().flatten()).copied()
    }

    fn remark_on_unused(&self, columns: &Columns, first: &[String], anomalies: &mut Anomalies) {
        let declined = Role::ALL.into_iter().filter(|&role| *columns.choice(role) == Choice::None);
        let declined = declined.filter_map(|role| find(&self.header, role.word()));
        let known: Vec<_> = self.used().chain(declined).collect();
        let filled =
            |row: &[String], at: usize| row.get(at).filter(|cell| !cell.is_empty()).cloned();
        let unused = (0..self.width).filter(|at| !known.contains(at)).filter_map(|at| {
            let position = || filled(first, at).map(|_| (at + 1).to_string());
            filled(&self.header, at).map(quote).or_else(position)
        });
        let mut unused: Vec<_> = unused.take(LISTED + 1).collect();
        if let Some(last) = unused.get_mut(LISTED) {
            "...".clone_into(last);
        }
        if !unused.is_empty() {
            let list = unused.join(", ");
            anomalies.remark(format!("columns that are not used: {list}; --columns chooses them"));
        }
    }

    pub fn has_times(&self) -> bool {
        self.places[Role::Time as usize].is_some()
    }

    pub fn is_recorded(&self) -> bool {
        self.recorded.is_some()
    }

    pub fn next(
        &mut self,
        lines: &mut Lines,
        find_node: FindNode,
        anomalies: &mut Anomalies,
    ) -> Result<Option<Row>> {
        while lines.advance()? {
            let row = self.read_row(&lines.line, find_node).map_err(|why| lines.fault(why))?;
            if row.is_some() {
                if self.fields.get(0).eq_ignore_ascii_case(b"total") {
                    anomalies.count("rows that start with \"Total\" count as requests");
                }
                return Ok(row);
            }
        }
        Ok(None)
    }

    /// `None` if the line is no request.
    fn read_row(&mut self, line: &Line, find_node: FindNode) -> Result<Option<Row>, String> {
        if line.is_too_long() {
            return Err(TOO_LONG.to_owned());
        }
        self.fields.split(&line.text)?;
        let (fields, width) = (&self.fields, self.width);
        // Files that were joined repeat their header. In a single column, it could be a name.
        let repeats = |(at, heading): (usize, &String)| fields.get(at) == heading.as_bytes();
        if fields.is_blank()
            || (self.header.len() > 1 && self.header.iter().enumerate().all(repeats))
        {
            return Ok(None);
        }
        // Between spaces, a missing cell moves those after it.
        let least =
            if fields.delimiter == b' ' { width } else { self.used().max().unwrap_or(0) + 1 };
        if fields.len() < least || (width..fields.len()).any(|extra| !fields.get(extra).is_empty())
        {
            let count = fields.len();
            return Err(format!(
                "this row has {count} fields where {width} belong; mend or remove it"
            ));
        }
        let text = self.places[Role::Name as usize].map(|at| fields.get(at));
        let text = text.filter(|text| !text.is_empty());
        let text = text.ok_or("this row has no name; mend or remove it")?;
        let [_, node, time, size] = self.places;
        let cells = [node, time, size, self.date]
            .map(|place| place.map(|at| String::from_utf8_lossy(fields.get(at))));
        let [node, time, size, date] = cells.each_ref().map(|cell| cell.as_deref().map(str::trim));
        let sighting = self.recorded.map(|places| Sighting::read(places.map(|at| fields.get(at))));
        Ok(Some(Row {
            name: name_of(text),
            sender: node.map(find_node).transpose()?.map_or(Sender::Unknown, Sender::Node),
            time: time.map(|text| self.times.seconds(text, date)).transpose()?,
            size: size
                .map_or(Ok(Size::Unstated), |text| self.sizes.bytes(text).map(Size::Exact))?,
            sighting: sighting.transpose()?,
        }))
    }
}
