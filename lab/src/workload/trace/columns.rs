//! Which column of a CSV trace holds what.

use std::str::FromStr;

use cairn_strategies::suggest;

const ROLES: [&str; 4] = ["name", "node", "time", "size"];

/// For each of [`ROLES`], the column that the user chose: a heading, a position from 1, or `none`.
#[derive(Debug, Clone, Default)]
pub(crate) struct Columns([Option<String>; 4]);

impl FromStr for Columns {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let mut columns = Self::default();
        for pair in text.split(',') {
            let (role, column) =
                pair.split_once('=').ok_or("write the columns as in name=url,size=bytes")?;
            let at = ROLES.iter().position(|known| known.eq_ignore_ascii_case(role.trim()));
            let at = at
                .ok_or_else(|| format!("unknown column role {role:?}; {}", suggest(role, ROLES)))?;
            columns.0[at] = Some(column.trim().to_owned());
        }
        Ok(columns)
    }
}

impl Columns {
    pub(super) fn are_chosen(&self) -> bool {
        self.0.iter().any(Option::is_some)
    }

    /// Where each role is, if `row` is the header; and whether `row` is data after all.
    pub(super) fn locate(&self, row: &[String]) -> Result<([Option<usize>; 4], bool), String> {
        let by_position = |text: &str| {
            text.parse::<usize>().ok().filter(|at| (1..=row.len()).contains(at)).map(|at| at - 1)
        };
        let by_heading = |text: &str| {
            row.iter().position(|heading| heading.to_lowercase() == text.to_lowercase())
        };
        let headless = self.0[0].as_deref().and_then(by_position).is_some()
            && self
                .0
                .iter()
                .flatten()
                .all(|chosen| chosen == "none" || by_position(chosen).is_some());
        let mut places = [None; 4];
        for (at, (role, chosen)) in ROLES.into_iter().zip(&self.0).enumerate() {
            let wanted = match chosen.as_deref() {
                Some("none") if role != "name" => continue,
                // Sizes change what a request is, so they count only when asked for.
                None if role == "size" || headless => continue,
                other => other.unwrap_or(role),
            };
            places[at] = by_position(wanted).or_else(|| by_heading(wanted));
            if places[at].is_none() && (chosen.is_some() || role == "name") {
                let remedy = suggest(wanted, row.iter().map(String::as_str));
                return Err(format!(
                    "there is no column {wanted:?}; choose one with --columns {role}=COLUMN ({remedy})"
                ));
            }
        }
        Ok((places, headless))
    }
}
