//! Reads text files as editors and operating systems really save them.

use std::fmt;
use std::fs::File;
use std::io::Read;
use std::path::{Path, PathBuf};

use cairn_strategies::{Spec, suggest};
use encoding_rs::{DecoderResult, Encoding, UTF_8, UTF_16BE, UTF_16LE};
use serde::de::DeserializeOwned;

const MAX_BYTES: u64 = 64 << 20;

/// Something wrong in a file, with its place.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
pub struct FileError {
    path: PathBuf,
    line: Option<usize>,
    message: String,
}

impl FileError {
    pub fn new(path: &Path, line: Option<usize>, message: impl fmt::Display) -> Self {
        Self { path: path.to_owned(), line, message: message.to_string() }
    }
}

impl fmt::Display for FileError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let line = self.line.map(|line| format!(":{line}")).unwrap_or_default();
        write!(f, "{}{line}: {}", self.path.display(), self.message)
    }
}

/// The text of a file of at most 64 MiB in UTF-8 or UTF-16, with `\n` for every line ending.
pub fn read_text(path: &Path) -> Result<String, FileError> {
    let mut bytes = Vec::new();
    File::open(path)
        .and_then(|file| file.take(MAX_BYTES + 1).read_to_end(&mut bytes))
        .map_err(|error| FileError::new(path, None, format!("cannot read it: {error}")))?;
    if bytes.len() as u64 > MAX_BYTES {
        return Err(FileError::new(path, None, "it is larger than 64 MiB; is it the right file?"));
    }
    let encoding = detect_encoding(&bytes);
    let mut text = String::with_capacity(bytes.len() * 2 + 8);
    let mut decoder = encoding.new_decoder_with_bom_removal();
    match decoder.decode_to_string_without_replacement(&bytes, &mut text, true).0 {
        DecoderResult::InputEmpty => Ok(text.replace("\r\n", "\n").replace('\r', "\n")),
        _ => {
            let message = format!("this is not {} text; save the file as UTF-8", encoding.name());
            Err(FileError::new(path, Some(line_at(&text, text.len())), message))
        }
    }
}

/// UTF-8 or UTF-16, by the byte-order mark or else by the first character.
pub fn detect_encoding(start: &[u8]) -> &'static Encoding {
    let unmarked = match start {
        [1..=255, 0, ..] => UTF_16LE,
        [0, 1..=255, ..] => UTF_16BE,
        _ => UTF_8,
    };
    Encoding::for_bom(start).map_or(unmarked, |marked| marked.0)
}

/// Reads a TOML file. Errors take one line.
pub fn read_toml<T: DeserializeOwned>(path: &Path) -> Result<T, FileError> {
    let text = read_text(path)?;
    toml::from_str(&text).map_err(|error| {
        let line = error.span().map(|span| line_at(&text, span.start));
        FileError::new(path, line, reword(error.message()))
    })
}

/// Reads the script that `spec` names, if it does. A relative path starts from `folder`.
pub fn read_script(spec: Spec, folder: &Path) -> Result<Spec, String> {
    if !spec.is_script() || spec.script().is_some() {
        return Ok(spec);
    }
    let path = Path::new(spec.name());
    let path = if folder == "" {
        path.to_owned()
    } else {
        folder.join(path.strip_prefix(".").unwrap_or(path))
    };
    let source = read_text(&path).map_err(|error| error.to_string())?;
    spec.with_script(&path.to_string_lossy(), &source).map_err(|error| error.to_string())
}

/// The number of the line that holds a byte of the text.
pub fn line_at(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|&byte| byte == b'\n').count()
}

/// Turns serde's "unknown field `a`, expected one of `b`, `c`" into a suggestion.
fn reword(message: &str) -> String {
    let mut quoted = message.split('`').skip(1).step_by(2);
    match (message.split(" `").next(), quoted.next()) {
        (Some("unknown field"), Some(key)) => {
            format!("unknown key {key:?}; {}", suggest(key, quoted))
        }
        (Some("unknown variant"), Some(word)) => {
            format!("unknown value {word:?}; {}", suggest(word, quoted))
        }
        _ => message.trim().replace('\n', "; "),
    }
}
