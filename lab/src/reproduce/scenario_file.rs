//! The scenario files that are built into the binary.

use std::path::Path;

use serde::Serialize;

use super::Source;
use crate::error::Result;
use crate::scenario::Settings;

#[derive(Debug, Clone, Copy, Serialize)]
pub struct ScenarioFile {
    pub name: &'static str,
    pub text: &'static str,
}

/// The file `examples/papers/PAPER/NAME`, by way of a link that puts it in this crate's package.
macro_rules! scenario_file {
    ($paper:literal, $name:literal) => {
        $crate::reproduce::ScenarioFile {
            name: $name,
            text: include_str!(concat!(env!("CARGO_MANIFEST_DIR"), "/papers/", $paper, "/", $name)),
        }
    };
}
pub(super) use scenario_file;

/// What a flag would change in a scenario.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Override<'a> {
    /// A key and its value.
    Set(&'a str, &'a str),
    /// A key and the values to sweep.
    Sweep(&'a str, &'a [&'a str]),
}

impl ScenarioFile {
    /// Its settings after `overrides`. `command` is what runs it, such as `cairn plan nccm`.
    pub(crate) fn load(&self, command: &str, overrides: &[Override]) -> Result<(Settings, Source)> {
        let mut settings = Settings::parse(self.text, Path::new(self.name))?;
        let mut command = format!("{command} {}", self.name);
        for change in overrides {
            let (flag, argument) = match *change {
                Override::Set(key, value) => {
                    settings.set(&format!("--{key}"), key, vec![value.to_owned()]);
                    ("--set", format!("{key}={value}"))
                }
                Override::Sweep(key, values) => {
                    let owned = values.iter().map(|&value| value.to_owned()).collect();
                    settings.sweep(&format!("--sweep {key}"), key, owned);
                    let has_commas = values.iter().any(|value| value.contains(','));
                    (
                        "--sweep",
                        format!("{key}={}", values.join(if has_commas { ";" } else { "," })),
                    )
                }
            };
            command += &format!(" {flag} {}", shell_word(argument));
        }
        Ok((settings, Source { scenario: self.name, command }))
    }
}

/// Quoted, if a shell would not take it as one word.
pub fn shell_word(word: String) -> String {
    let is_plain = !word.is_empty()
        && word.chars().all(|c| c.is_ascii_alphanumeric() || "-_./:=,%+@".contains(c));
    if is_plain { word } else { format!("'{}'", word.replace('\'', r"'\''")) }
}
