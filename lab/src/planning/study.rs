//! The plans that some settings ask for: one for each point of the sweep and each seed.

use std::path::{Path, PathBuf};

use cairn_forwarder::{quote, read_text};
use cairn_planner::Saved;
use cairn_strategies::{Registry, suggest};

use super::choices::Choices;
use super::job::{Job, SaveInstance};
use super::results::{PlanResults, PlanRun};
use super::survey::{LinkCost, Survey};
use super::{PLANNERS, PLANNING, Planner, SCENARIO_KEYS, Solve, Solved};
use crate::error::{Error, Result};
use crate::experiment::{register_sim_strategies, too_many_runs};
use crate::limits::MAX_RUNS;
use crate::parallel::in_parallel;
use crate::scenario::{KEYS, Scenario, Setting, Settings};

struct Point {
    values: Vec<(String, String)>,
    /// Without the planner's own keys.
    scenario: Settings,
    link_cost: LinkCost,
    solve: Solve,
}

pub struct Study {
    planner: &'static Planner,
    /// An instance's path and text.
    file: Option<(PathBuf, String)>,
    command: String,
    title: Option<String>,
    points: Vec<Point>,
    /// Each as its point and its seed.
    runs: Vec<(usize, u64)>,
    /// The first key that is swept.
    swept: Option<Setting>,
    warnings: Vec<String>,
}

impl Study {
    /// Checks every point's settings. Without an `instance` file, the settings make the
    /// instances. `command` is what reproduces the study.
    pub fn new(
        planner: &'static Planner,
        mut settings: Settings,
        instance: Option<&Path>,
        command: String,
    ) -> Result<Self> {
        for setting in settings.fixed.iter().chain(&settings.swept) {
            check_key(planner, setting, instance)?;
        }
        // A scenario of the simulator may be planned as it is.
        let unused = settings.swept.extract_if(.., |swept| !bears_on_plan(planner, &swept.key));
        let warning = |Setting { place, key, .. }| {
            format!("{place}: {key} has no effect on a plan, and is not swept")
        };
        let mut study = Self {
            planner,
            warnings: unused.map(warning).collect(),
            file: instance
                .map(|path| read_text(path).map(|text| (path.into(), text)))
                .transpose()?,
            command,
            title: None,
            points: Vec::new(),
            runs: Vec::new(),
            swept: settings.swept.first().cloned(),
        };
        let mut registry = Registry::default();
        register_sim_strategies(&mut registry);
        let count = settings.points();
        for index in 0..count {
            study.add_point(&settings.fixed, settings.point(index), count, &registry)?;
        }
        Ok(study)
    }

    fn add_point(
        &mut self,
        fixed: &[Setting],
        chosen: Vec<Setting>,
        points: usize,
        registry: &Registry,
    ) -> Result<()> {
        let (own, fixed): (Vec<_>, Vec<_>) = (fixed.iter().chain(&chosen).cloned())
            .partition(|setting| self.planner.key(&setting.key).is_some());
        let scenario = Scenario::from_settings(fixed.iter(), registry)?;
        let (first, seeds) = (scenario.seed.unwrap_or(1), scenario.seeds.unwrap_or(1));
        if points.saturating_mul(seeds as usize).max(self.runs.len() + seeds as usize) > MAX_RUNS {
            return Err(too_many_runs());
        }
        self.runs.extend((first..first + seeds).map(|seed| (self.points.len(), seed)));
        self.title = scenario.title;
        let choices =
            Choices { settings: own, swept: chosen.iter().map(|one| one.key.clone()).collect() };
        self.points.push(Point {
            values: Setting::parameters(chosen),
            scenario: Settings { fixed, ..Settings::default() },
            link_cost: choices.get("link-cost", str::parse)?.unwrap_or(LinkCost::Hop),
            solve: (self.planner.read)(&choices)?,
        });
        Ok(())
    }

    /// Whether it asks for a table of several plans' figures, and not for a plan.
    pub fn is_sweep(&self) -> bool {
        self.swept.is_some() || self.runs.len() > 1
    }

    /// The plan of the first seed, with its warnings. `flag` is what asks for only one.
    pub fn one_plan(&self, flag: &str, save: Option<SaveInstance>) -> Result<(Saved, Vec<String>)> {
        if let Some(Setting { place, key, .. }) =
            self.swept.as_ref().filter(|_| self.points.len() > 1)
        {
            let why = format!("{flag} is for one point of a sweep; give --set {key}=VALUE");
            return Err(Error::at(place, why));
        }
        let (saved, mut run) = self.plan(0, save)?;
        if self.runs.len() > 1 {
            run.warnings
                .push(format!("{flag} is for one plan, so only seed {} is planned", run.seed));
        }
        Ok((saved, [self.warnings.clone(), run.warnings].concat()))
    }

    /// Makes every plan on `jobs` threads. `progress` takes the finished runs and all of them.
    pub fn run(&self, jobs: usize, progress: impl Fn(usize, usize) + Sync) -> Result<PlanResults> {
        let indices: Vec<_> = (0..self.runs.len()).collect();
        let runs = in_parallel(&indices, jobs, progress, |&index| Ok(self.plan(index, None)?.1))?;
        let (title, command) = (self.title.clone(), self.command.clone());
        Ok(PlanResults::new(self.planner.name, title, command, self.warnings.clone(), runs))
    }

    fn plan(&self, index: usize, save: Option<SaveInstance>) -> Result<(Saved, PlanRun)> {
        let (point, seed) = self.runs[index];
        let Point { values, scenario, link_cost, solve } = &self.points[point];
        let file = self.file.as_ref().map(|(path, text)| (path.as_path(), text.as_str()));
        let mut name = file.map_or("the instance".to_owned(), |file| file.0.display().to_string());
        if self.runs.len() > 1 {
            name.extend(values.iter().map(|(key, value)| format!(", {key}={value}")));
            name += &format!(", seed {seed}");
        }
        let survey = Survey::new(scenario.clone(), seed, *link_cost, self.command.clone());
        let mut job = Job { planner: self.planner.name, file, name, survey, save, seconds: 0.0 };
        let Solved { saved, figures } = solve(&mut job)?;
        let figures = figures.into_iter().chain([("seconds", job.seconds)]);
        let run = PlanRun {
            parameters: values
                .iter()
                .map(|(key, value)| (key.clone(), value.as_str().into()))
                .collect(),
            seed,
            figures: figures.map(|(key, value)| (key.to_owned(), value.into())).collect(),
            warnings: job.survey.warnings,
        };
        Ok((saved, run))
    }
}

fn bears_on_plan(planner: &Planner, key: &str) -> bool {
    key.contains('.') || planner.key(key).is_some() || SCENARIO_KEYS.split(' ').any(|k| k == key)
}

fn check_key(planner: &Planner, setting: &Setting, instance: Option<&Path>) -> Result<()> {
    let Setting { key, place, .. } = setting;
    let own = planner.key(key);
    if own.is_none() && !key.contains('.') && KEYS.iter().all(|known| known.name != key) {
        let remedy = match PLANNERS.iter().find(|other| other.key(key).is_some()) {
            Some(other) => format!("it is for `cairn plan {}`", other.name),
            None => {
                suggest(key, planner.keys().map(|key| key.name).chain(SCENARIO_KEYS.split(' ')))
            }
        };
        return Err(Error::at(place, format!("unknown key {}; {remedy}", quote(key))));
    }
    let plans = own.is_some_and(|key| key.group == PLANNING) || ["seed", "seeds"].contains(&&**key);
    instance.filter(|_| !plans).map_or(Ok(()), |path| {
        let path = path.display();
        Err(Error(format!("{place} is for making an instance, and {path} is one; remove either")))
    })
}
