//! Replays CSV files and web logs.

mod columns;
mod file;
mod lines;
mod merge;
mod recorded;
mod web_log;

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::time::Duration;

use cairn_strategies::Random;
use rand::SeedableRng;

pub(crate) use self::columns::Columns;
use self::file::{Row, Sender, TraceFile, digest};
use self::merge::Merge;
pub(crate) use self::merge::trace_files;
use self::recorded::Paths;
use super::{Picker, Request};
use crate::error::Result;
use crate::scenario::{Pace, TopologySource};
use crate::setup::{Role, Setup, Stream};

/// The forwarders that have recorded these files. There are none if any is of another kind.
pub(crate) fn recording_hosts(paths: &[PathBuf], columns: &Columns) -> Result<Vec<String>> {
    let mut hosts = BTreeSet::new();
    for path in paths {
        let mut file = TraceFile::open(path, columns)?;
        if !file.is_recorded() {
            return Ok(Vec::new());
        }
        file.next(&mut |name| Ok(hosts.insert(name.to_owned()).into()))?;
    }
    Ok(hosts.into_iter().collect())
}

pub(super) struct Trace<'a> {
    setup: &'a Setup<'a>,
    merge: Merge,
    /// Where several forwarders may have recorded one request.
    paths: Option<Paths>,
    requesters: Vec<Picker>,
    random: Random,
    first_time: Option<f64>,
    cut_off: u64,
    back_in_time: u64,
}

impl<'a> Trace<'a> {
    pub fn open(files: &[PathBuf], setup: &'a Setup<'a>) -> Result<Self> {
        let merge = Merge::open(files, &setup.scenario.columns)?;
        if let Some(file) = merge.files.iter().find(|file| !file.has_times())
            && (setup.pace == Pace::Timed || files.len() > 1)
        {
            let what = if files.len() > 1 { "merging traces" } else { "--timed" };
            let why = format!("{what} needs a time column; choose one with --columns time=COLUMN");
            return Err(file.lines.fault(why));
        }
        let source = setup.scenario.topology.as_ref().map(|placed| &placed.value);
        let are_apart = matches!(source, Some(TopologySource::Hosts(_)));
        let is_recorded = merge.files.iter().any(TraceFile::is_recorded);
        Ok(Self {
            setup,
            merge,
            paths: (is_recorded && !are_apart).then(Paths::default),
            requesters: setup.classes.iter().map(|class| Picker::new(&class.requesters)).collect(),
            random: Stream::Requests.of(setup.seed),
            first_time: None,
            cut_off: 0,
            back_in_time: 0,
        })
    }

    fn next_row(&mut self) -> Result<Option<Row>> {
        let find_node = &mut |name: &str| self.setup.topology.find(name);
        let Some(paths) = &mut self.paths else { return self.merge.next(find_node) };
        while !paths.is_ready()
            && let Some(row) = self.merge.next(find_node)?
        {
            paths.push(row);
        }
        Ok(paths.pop())
    }

    pub fn next(&mut self, request: &mut Request) -> Result<bool> {
        while let Some(Row { name, sender, time, size, sighting }) = self.next_row()? {
            request.name = name;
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
                self.cut_off += 1;
                continue;
            }
            let varies = contents.size.0 != contents.size.1;
            request.must_be_fresh = sighting.is_some_and(|own| own.needs_origin());
            let recorded = sighting.map(|own| own.content_size(request.name.as_name()));
            let size = size.or(recorded.map(|size| size.min(self.setup.segment_size)));
            request.size = size.unwrap_or_else(|| {
                contents.size_of(if varies { digest(request.name.as_name().as_bytes()) } else { 0 })
            });
            if let Some(time) = time.filter(|_| self.setup.pace == Pace::Timed) {
                let since_first = (time - *self.first_time.get_or_insert(time)).clamp(0.0, 1e10);
                let time = Duration::from_secs_f64(since_first);
                self.back_in_time += u64::from(time < request.time);
                request.time = request.time.max(time);
            }
            return Ok(true);
        }
        Ok(false)
    }

    pub fn warnings(&self) -> Vec<String> {
        let files = &self.merge.files;
        let oddities = [
            (
                "lines that are not a successful GET are left out",
                files.iter().map(|own| own.uncacheable).sum(),
            ),
            ("requests from nodes that can reach no origin are left out", self.cut_off),
            ("requests that go back in time start at once", self.back_in_time),
            (
                "rows for a request that a host nearer to its consumer has recorded too are left out",
                self.paths.as_ref().map_or(0, |paths| paths.joined),
            ),
        ];
        let place = match &files[..] {
            [only] => only.lines.path.display().to_string(),
            _ => "the traces".to_owned(),
        };
        let met = oddities.into_iter().filter(|pair| pair.1 > 0);
        met.map(|(what, count)| format!("{place}: {what} ({count})")).collect()
    }
}
