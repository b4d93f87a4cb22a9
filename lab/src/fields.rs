//! Splits one line of a delimited file.

use csv_core::{ReadRecordResult, Reader, ReaderBuilder};

/// In the order in which they are tried: a comma is the likeliest to occur inside a field.
pub(crate) const DELIMITERS: [u8; 4] = [b'\t', b';', b'|', b','];

/// The fields of the line that was split last, unquoted and trimmed.
pub(crate) struct Fields {
    reader: Reader,
    pub delimiter: u8,
    bytes: Vec<u8>,
    ends: Vec<usize>,
    count: usize,
}

impl Fields {
    pub fn new(delimiter: u8) -> Self {
        let reader = ReaderBuilder::new().delimiter(delimiter).build();
        Self { reader, delimiter, bytes: Vec::new(), ends: Vec::new(), count: 0 }
    }

    /// `line` has no line ending.
    pub fn split(&mut self, line: &[u8]) -> Result<(), &'static str> {
        if self.bytes.len() < line.len() + 2 {
            self.bytes.resize(line.len() + 2, 0);
            self.ends.resize(line.len() + 2, 0);
        }
        self.reader.reset();
        self.count = 0;
        if line.is_empty() {
            return Ok(());
        }
        let (_, _, written, ended) = self.reader.read_record(line, &mut self.bytes, &mut self.ends);
        let (result, _, _, last) =
            self.reader.read_record(b"\n", &mut self.bytes[written..], &mut self.ends[ended..]);
        if result != ReadRecordResult::Record {
            return Err("a quote is not closed on its line");
        }
        self.count = ended + last;
        Ok(())
    }

    pub fn len(&self) -> usize {
        self.count
    }

    /// Empty past the last field.
    pub fn get(&self, index: usize) -> &[u8] {
        let Some(&end) = self.ends[..self.count].get(index) else { return &[] };
        self.bytes[index.checked_sub(1).map_or(0, |before| self.ends[before])..end].trim_ascii()
    }

    pub fn is_blank(&self) -> bool {
        (0..self.count).all(|index| self.get(index).is_empty())
    }

    pub fn to_strings(&self) -> Vec<String> {
        (0..self.count)
            .map(|index| String::from_utf8_lossy(self.get(index)).trim().to_owned())
            .collect()
    }
}
