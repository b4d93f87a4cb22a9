//! Several trace files as one, in the order of their times.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::path::{Path, PathBuf};

use cairn_forwarder::FileError;

use super::Columns;
use super::file::{FindNode, Row, TraceFile};
use crate::error::{Error, Result};

const MAX_FILES: usize = 4096;

/// The file itself, or all in a folder and the folders below it but the hidden ones.
pub(crate) fn trace_files(path: &Path) -> Result<Vec<PathBuf>> {
    let (mut files, mut waiting, mut seen) = (Vec::new(), vec![path.to_owned()], 0);
    while let Some(path) = waiting.pop() {
        let Ok(entries) = path.read_dir() else {
            files.push(path);
            continue;
        };
        let entries = entries.flatten().take(2 * MAX_FILES);
        let shown = entries.filter(|own| !own.file_name().as_encoded_bytes().starts_with(b"."));
        waiting.extend(shown.map(|own| own.path()).inspect(|_| seen += 1));
        if seen > MAX_FILES {
            return Err(too_many());
        }
    }
    if files.is_empty() {
        return Err(FileError::new(path, None, "the folder holds no trace").into());
    }
    files.sort();
    Ok(files)
}

fn too_many() -> Error {
    Error(format!("a trace may have {MAX_FILES} files; give fewer"))
}

pub(super) struct Merge {
    pub files: Vec<TraceFile>,
    /// Each file's next row.
    heads: Vec<Option<Row>>,
    /// The nanosecond and the file of each of those.
    order: BinaryHeap<Reverse<(i128, usize)>>,
    /// The files whose next row has not been read.
    due: Vec<usize>,
}

impl Merge {
    pub fn open(paths: &[PathBuf], columns: &Columns) -> Result<Self> {
        if paths.len() > MAX_FILES {
            return Err(too_many());
        }
        let files = paths.iter().map(|path| TraceFile::open(path, columns));
        let files = files.collect::<Result<Vec<_>>>()?;
        let (heads, due) = (files.iter().map(|_| None).collect(), (0..files.len()).collect());
        Ok(Self { files, heads, order: BinaryHeap::new(), due })
    }

    pub fn next(&mut self, find_node: FindNode) -> Result<Option<Row>> {
        while let Some(file) = self.due.pop() {
            self.heads[file] = self.files[file].next(find_node)?;
            let time = self.heads[file].as_ref().map(|row| row.time.unwrap_or(0.0) * 1e9);
            self.order.extend(time.map(|time| Reverse((time as i128, file))));
        }
        let Some(Reverse((_, file))) = self.order.pop() else { return Ok(None) };
        self.due.push(file);
        Ok(self.heads[file].take())
    }
}
