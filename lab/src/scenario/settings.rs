//! Settings as they were written, each with its place, gathered from a file and from flags.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use cairn_forwarder::{FileError, line_at, quote, read_script, read_text};
use cairn_strategies::Spec;
use toml::Spanned;
use toml::de::{DeTable, DeValue};

use crate::error::{Error, Result};
use crate::topology::Generator;

/// A key such as `cache` or `node.a.cache`, with its values as text.
#[derive(Debug, Clone)]
pub(crate) struct Setting {
    pub key: String,
    pub values: Vec<String>,
    /// A file and line, or a flag.
    pub place: String,
    /// What a relative path starts from.
    folder: PathBuf,
}

impl Setting {
    fn new(key: &str, values: Vec<String>, place: String, folder: &Path) -> Self {
        // What lies between the first and the last dot is a name, and stays as it is.
        let tidy = |word: &str| match word.trim().to_lowercase().replace('_', "-").as_str() {
            "strategies" => "strategy".to_owned(),
            plural @ ("origins" | "requesters" | "evictions") => {
                plural[..plural.len() - 1].to_owned()
            }
            other => other.to_owned(),
        };
        let key = match (key.find('.'), key.rfind('.')) {
            (Some(first), Some(last)) => {
                tidy(&key[..first]) + &key[first..=last] + &tidy(&key[last + 1..])
            }
            _ => tidy(key),
        };
        Self { key, values, place, folder: folder.to_owned() }
    }

    /// The file that a value names, if this setting takes files.
    pub fn file(&self, value: &str) -> Option<PathBuf> {
        let path = self.folder.join(value);
        let is_generator = || Generator::parse(value).is_some() && !path.is_file();
        (self.key == "trace" || self.key == "plan" || (self.key == "topology" && !is_generator()))
            .then(|| path.clone())
    }

    /// A value as a strategy, with its script read if it names one.
    pub fn strategy(&self, value: &str) -> Result<Spec, String> {
        read_script(value.parse::<Spec>().map_err(|error| error.to_string())?, &self.folder)
    }

    /// What tells a point's runs from others. Those that differ only in their seed are summed up
    /// together.
    pub fn parameters(point: Vec<Self>) -> Vec<(String, String)> {
        let named = point.into_iter().filter(|setting| setting.key != "seed");
        named.map(|mut setting| (setting.key, setting.values.remove(0))).collect()
    }
}

/// What an experiment is made from. A later setting replaces an earlier one.
#[derive(Debug, Clone, Default)]
pub struct Settings {
    pub(crate) fixed: Vec<Setting>,
    pub(crate) swept: Vec<Setting>,
    /// The scenario file's text.
    pub(crate) text: Option<String>,
}

/// Settings that rule each other out, so that a flag for one replaces the file's other.
const RIVALS: [&str; 3] = ["rate", "timed", "concurrency"];

impl Settings {
    pub fn read(path: &Path) -> Result<Self> {
        let settings = Self::parse(&read_text(path)?, path)?;
        if settings.fixed.is_empty() && settings.swept.is_empty() {
            return Err(Error::in_file(path, "it sets nothing; is it the right file?"));
        }
        Ok(settings)
    }

    /// Reads a scenario that is called `path`.
    pub fn parse(text: &str, path: &Path) -> Result<Self> {
        let table = DeTable::parse(text).map_err(|error| {
            let line = error.span().map(|span| line_at(text, span.start));
            FileError::new(path, line, error.message().trim())
        })?;
        let mut leaves = Vec::new();
        flatten("", table.get_ref(), &mut leaves);
        leaves.sort_by_key(|leaf| leaf.1.span().start);
        let (mut settings, mut line, mut counted) =
            (Self { text: Some(text.to_owned()), ..Self::default() }, 1, 0);
        for (key, value) in leaves {
            line += line_at(&text[counted..], value.span().start - counted) - 1;
            counted = value.span().start;
            let place = format!("{}:{line}", path.display());
            let values = match value.get_ref() {
                DeValue::Array(items) => items.iter().map(|item| scalar(item.get_ref())).collect(),
                single => scalar(single).map(|text| vec![text]),
            };
            let values = values.filter(|values: &Vec<_>| !values.is_empty());
            let values = values.ok_or_else(|| {
                Error::at(&place, format!("{key} needs a value or a list of values"))
            })?;
            let folder = path.parent().unwrap_or(Path::new(""));
            match key.split_once('.').filter(|parts| parts.0.eq_ignore_ascii_case("sweep")) {
                Some((_, key)) => settings.swept.push(Setting::new(key, values, place, folder)),
                None => settings.fixed.push(Setting::new(&key, values, place, folder)),
            }
        }
        check_no_repeats(&settings.fixed)?;
        check_no_repeats(&settings.swept)?;
        Ok(settings)
    }

    /// The combinations of the swept values.
    pub(crate) fn points(&self) -> usize {
        self.swept.iter().map(|swept| swept.values.len()).fold(1, usize::saturating_mul)
    }

    /// The swept settings, each with one value. The last one changes fastest.
    pub(crate) fn point(&self, mut index: usize) -> Vec<Setting> {
        let mut chosen = Vec::new();
        for Setting { key, values, place, folder } in self.swept.iter().rev() {
            let value = vec![values[index % values.len()].clone()];
            chosen.insert(0, Setting::new(key, value, place.clone(), folder));
            index /= values.len();
        }
        chosen
    }

    /// Sets a key from the flag `flag`, in place of what the file says about it.
    pub fn set(&mut self, flag: &str, key: &str, values: Vec<String>) {
        let setting = self.replacing(flag, key, values);
        self.fixed.push(setting);
    }

    /// Sweeps a key from the flag `flag`, in place of what the file says about it.
    pub fn sweep(&mut self, flag: &str, key: &str, values: Vec<String>) {
        let setting = self.replacing(flag, key, values);
        self.swept.push(setting);
    }

    fn replacing(&mut self, flag: &str, key: &str, values: Vec<String>) -> Setting {
        let new = Setting::new(key, values, flag.to_owned(), Path::new(""));
        let are_rivals = |old: &Setting| RIVALS.contains(&&*old.key) && RIVALS.contains(&&*new.key);
        let stays =
            |old: &Setting| old.key != new.key && (old.place.starts_with("--") || !are_rivals(old));
        self.fixed.retain(stays);
        self.swept.retain(stays);
        new
    }
}

/// TOML refuses a repeated key, but not one in two spellings, such as `strategy` and `Strategies`.
fn check_no_repeats(settings: &[Setting]) -> Result<()> {
    let mut seen = HashSet::new();
    let repeated = settings.iter().find(|setting| !seen.insert(&setting.key));
    repeated.map_or(Ok(()), |Setting { key, place, .. }| {
        Err(Error::at(place, format!("{} is set twice; remove one", quote(key))))
    })
}

fn flatten<'a, 'i>(
    path: &str,
    table: &'a DeTable<'i>,
    leaves: &mut Vec<(String, &'a Spanned<DeValue<'i>>)>,
) {
    for (key, value) in table {
        let key = format!("{path}{}", key.get_ref());
        match value.get_ref() {
            DeValue::Table(inner) => flatten(&format!("{key}."), inner, leaves),
            _ => leaves.push((key, value)),
        }
    }
}

fn scalar(value: &DeValue) -> Option<String> {
    match value {
        DeValue::String(text) => Some(text.to_string()),
        DeValue::Integer(number) => {
            i128::from_str_radix(number.as_str(), number.radix()).ok().map(|n| n.to_string())
        }
        DeValue::Float(number) => Some(number.as_str().to_owned()),
        DeValue::Boolean(switch) => Some(switch.to_string()),
        _ => None,
    }
}
