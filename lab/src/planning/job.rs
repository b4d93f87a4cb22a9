//! The making of one plan: where its instance comes from, and what happens on the way.

use std::path::Path;
use std::time::Instant;

use cairn_forwarder::FileError;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::survey::Survey;
use crate::error::{At, Result};

/// Takes an instance as JSON, before it is planned.
pub type SaveInstance<'a> = &'a dyn Fn(&str) -> Result<(), String>;

pub(super) struct Job<'a> {
    pub planner: &'static str,
    /// An instance's path and text.
    pub file: Option<(&'a Path, &'a str)>,
    /// What an error calls the instance.
    pub name: String,
    pub survey: Survey,
    pub save: Option<SaveInstance<'a>>,
    /// What the planner took, without the making of the instance.
    pub seconds: f64,
}

impl Job<'_> {
    /// The file's instance, or else what `make` makes of the scenario.
    pub fn instance<I: Serialize + DeserializeOwned>(
        &mut self,
        make: impl FnOnce(&mut Survey) -> Result<I>,
    ) -> Result<I> {
        let instance = match self.file {
            Some((path, text)) => cairn_planner::read_instance(self.planner, text)
                .map_err(|error| FileError::new(path, None, error))?,
            None => make(&mut self.survey)?,
        };
        if let Some(save) = self.save {
            save(&serde_json::to_string_pretty(&instance).at(&self.name)?).at("--save-instance")?;
        }
        Ok(instance)
    }

    pub fn solve<P>(
        &mut self,
        plan: impl FnOnce() -> Result<P, cairn_planner::Error>,
    ) -> Result<P> {
        let start = Instant::now();
        let plan = plan();
        self.seconds += start.elapsed().as_secs_f64();
        plan.at(&self.name)
    }
}
