//! What a paper's module is given to run its experiments with.

use std::sync::Mutex;

use cairn_planner::Saved;
use cairn_strategies::Registry;

use super::scenario_file::Override;
use super::sweep::Sweep;
use super::{Options, Progress, ScenarioFile, Source};
use crate::driver::{Control, Driver};
use crate::error::Result;
use crate::experiment::Experiment;
use crate::parallel::in_parallel;
use crate::planning::{PlanRun, Planner, Study};

pub(crate) struct Context<'a> {
    pub options: &'a Options,
    registry: &'a Registry,
    progress: Progress<'a>,
    warnings: Mutex<Vec<String>>,
}

impl<'a> Context<'a> {
    pub fn new(options: &'a Options, registry: &'a Registry, progress: Progress<'a>) -> Self {
        Self { options, registry, progress, warnings: Mutex::default() }
    }

    /// `overrides` under `--quick`, and else none.
    pub fn if_quick<'o>(&self, overrides: &'o [Override<'o>]) -> &'o [Override<'o>] {
        if self.options.quick { overrides } else { &[] }
    }

    /// Makes all of a scenario's runs in the simulator.
    pub fn simulate(&self, file: &ScenarioFile, overrides: &[Override]) -> Result<Sweep> {
        let (settings, source) = file.load("cairn sim", overrides)?;
        let experiment =
            Experiment::new(settings, Driver::Sim, self.registry.clone(), source.command.clone())?;
        let (control, indices) = (Control::new(&Driver::Sim), experiment.blank_results().missing());
        let runs = self.in_parallel(file.name, &indices, |&index| {
            let mut run = experiment.run_one(index, &control)?;
            run.warnings.drain(..).for_each(|warning| self.warn(file.name, &warning));
            Ok(run)
        })?;
        Ok(Sweep::new(source, runs))
    }

    /// Makes all of a scenario's plans.
    pub fn plan(
        &self,
        planner: &'static Planner,
        file: &ScenarioFile,
        overrides: &[Override],
    ) -> Result<(Vec<PlanRun>, Source)> {
        let (settings, source) = file.load(&format!("cairn plan {}", planner.name), overrides)?;
        let study = Study::new(planner, settings, None, source.command.clone())?;
        let results =
            study.run(self.options.jobs, |done, all| (self.progress)(file.name, done, all))?;
        results.warnings.iter().for_each(|warning| self.warn(file.name, warning));
        Ok((results.runs, source))
    }

    /// Makes the one plan of a scenario that sweeps nothing.
    pub fn plan_once(
        &self,
        planner: &'static Planner,
        file: &ScenarioFile,
    ) -> Result<(Saved, Source)> {
        let (settings, source) = file.load(&format!("cairn plan {}", planner.name), &[])?;
        let study = Study::new(planner, settings, None, source.command.clone())?;
        let (saved, warnings) = study.one_plan("a figure", None)?;
        warnings.iter().for_each(|warning| self.warn(file.name, warning));
        Ok((saved, source))
    }

    /// Does `work` for each item on all cores, and shows the progress under the name `what`.
    /// The first failure stops the rest.
    pub fn in_parallel<I: Sync, T: Send>(
        &self,
        what: &str,
        items: &[I],
        work: impl Fn(&I) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        in_parallel(items, self.options.jobs, |done, all| (self.progress)(what, done, all), work)
    }

    /// `place` is the scenario that the warning is about.
    pub fn warn(&self, place: &str, warning: &str) {
        self.warnings.lock().expect("no worker panics").push(format!("{place}: {warning}"));
    }

    /// Each once, and in an order that does not depend on which run finished first.
    pub fn into_warnings(self) -> Vec<String> {
        let mut warnings = self.warnings.into_inner().expect("no worker panics");
        warnings.sort();
        warnings.dedup();
        warnings
    }
}
