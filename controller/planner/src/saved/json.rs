//! JSON, with errors that give the line and the column.

use std::collections::HashSet;
use std::fmt;

use serde::de::{self, DeserializeOwned, MapAccess, SeqAccess, Visitor};
use serde::{Deserialize, Deserializer, Serialize};

use crate::Error;

pub fn write(value: &impl Serialize) -> String {
    serde_json::to_string_pretty(value).expect("every key of a plan is a string")
}

pub fn read<T: DeserializeOwned>(text: &str) -> Result<T, Error> {
    serde_json::from_str(text).map_err(|error| {
        let (line, column, message) = (error.line(), error.column(), error.to_string());
        let cause = message.trim_end_matches(&format!(" at line {line} column {column}"));
        let cause = ["u32", "u64", "usize"].iter().fold(cause.to_owned(), |cause, name| {
            cause.replace(&format!("expected {name}"), "expected a whole number from 0")
        });
        let cause = cause.replace("expected f64", "expected a number");
        let kind = if error.is_data() { "" } else { "this is not JSON: " };
        Error::Invalid(format!("line {line}, column {column}: {kind}{cause}"))
    })
}

/// Refuses a key that an object holds twice, of which a map would silently keep the last.
pub fn check(text: &str) -> Result<(), Error> {
    read(text).map(|UniqueKeys| ())
}

struct UniqueKeys;

impl<'de> Deserialize<'de> for UniqueKeys {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self)
    }
}

macro_rules! accept {
    ($($visit:ident($($value:ty)?)),*) => {$(
        fn $visit<E>(self $(, _: $value)?) -> Result<Self, E> {
            Ok(self)
        }
    )*};
}

impl<'de> Visitor<'de> for UniqueKeys {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("any value")
    }

    accept!(
        visit_unit(),
        visit_bool(bool),
        visit_i64(i64),
        visit_u64(u64),
        visit_f64(f64),
        visit_str(&str)
    );

    fn visit_seq<A: SeqAccess<'de>>(self, mut items: A) -> Result<Self, A::Error> {
        while items.next_element::<Self>()?.is_some() {}
        Ok(self)
    }

    fn visit_map<A: MapAccess<'de>>(self, mut entries: A) -> Result<Self, A::Error> {
        let mut seen = HashSet::new();
        while let Some(key) = entries.next_key::<String>()? {
            if let Some(key) = seen.replace(key) {
                return Err(de::Error::custom(format!("{key:?} is given twice; keep one")));
            }
            entries.next_value::<Self>()?;
        }
        Ok(self)
    }
}
