//! Reads traces: tables, web logs and libCacheSim's binary traces.

mod anomalies;
mod columns;
mod file;
mod lines;
mod log;
mod merge;
mod objects;
mod oracle;
mod recorded;
mod row;
mod table;
mod time;

use std::collections::BTreeSet;
use std::path::PathBuf;

pub(crate) use self::anomalies::Anomalies;
pub(crate) use self::columns::Columns;
use self::file::TraceFile;
pub(crate) use self::merge::{Merge, trace_files};
pub(crate) use self::objects::Objects;
pub(crate) use self::recorded::Paths;
pub(crate) use self::row::{Row, Sender, Size, digest};
pub(crate) use self::table::Notation;
pub(crate) use self::time::date_time;
use crate::error::Result;

/// The forwarders that have recorded these files. There are none if any is of another kind.
pub(crate) fn recording_hosts(paths: &[PathBuf], columns: &Columns) -> Result<Vec<String>> {
    let (mut hosts, unheard) = (BTreeSet::new(), &mut Anomalies::default());
    for path in paths {
        let mut file = TraceFile::open(path, columns, unheard)?;
        if !file.is_recorded() {
            return Ok(Vec::new());
        }
        file.next(&mut |name| Ok(hosts.insert(name.to_owned()).into()), unheard)?;
    }
    Ok(hosts.into_iter().collect())
}
