//! An experiment: one run for each point of the sweep, strategy, eviction and seed.

use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use cairn_strategies::{Registry, Spec};
use rand::Rng;

use crate::driver::{Control, Driver};
use crate::error::{At, Error, Result};
use crate::fingerprint::fingerprint;
use crate::limits::MAX_RUNS;
use crate::results::{Results, Run, Size};
use crate::scenario::{Pace, Scenario, Setting, Settings, TopologySource, belady};
use crate::setup::{Role, Setup, Stream};
use crate::topology::Topology;
use crate::workload::Workload;
use crate::{emulate, offline, sim};

/// Adds the strategies that know the future.
pub fn register_sim_strategies(registry: &mut Registry) {
    registry.register(offline::kind());
    registry.register(crate::belady::kind());
}

/// One combination of the swept values.
struct Point {
    values: Vec<(String, String)>,
    scenario: Scenario,
}

/// A strategy as it was written, and parsed.
type Labelled = (String, Spec);

struct Planned {
    point: usize,
    strategy: Labelled,
    eviction: Option<String>,
    seed: u64,
}

pub struct Experiment {
    registry: Registry,
    driver: Driver,
    points: Vec<Point>,
    runs: Vec<Planned>,
    files: HashMap<PathBuf, Arc<Topology>>,
    /// Results with no runs yet.
    blank: Results,
    serial_time: Option<Duration>,
}

impl Experiment {
    /// Checks every point before anything runs. `command` is what reproduces the experiment.
    pub fn new(
        mut settings: Settings,
        driver: Driver,
        mut registry: Registry,
        command: String,
    ) -> Result<Self> {
        register_sim_strategies(&mut registry);
        // These two make runs of their own anyway.
        let lists =
            settings.swept.extract_if(.., |swept| ["strategy", "eviction"].contains(&&*swept.key));
        settings.fixed.extend(lists.collect::<Vec<_>>());
        let name = match driver {
            Driver::Sim => "sim",
            Driver::Emulate(_) => "emulate",
            Driver::Mininet { .. } => "mininet",
        };
        let mut blank = Results::new(name, command, fingerprint(&settings, name));
        blank.scenario = settings.text.clone();
        let (points, runs, files) = Default::default();
        let mut experiment =
            Self { registry, driver, points, runs, files, blank, serial_time: None };

        let count = settings.points();
        for index in 0..count {
            let chosen = settings.point(index);
            let stated = settings.fixed.iter().chain(&chosen);
            let scenario = Scenario::from_settings(stated, &experiment.registry)?;
            experiment.add_point(Point { values: Setting::parameters(chosen), scenario }, count)?;
        }
        experiment.blank.planned_runs = experiment.runs.len();
        Ok(experiment)
    }

    /// Results with no runs yet.
    pub fn blank_results(&self) -> Results {
        self.blank.clone()
    }

    /// The requests of these runs, warm-up included, if that is known beforehand.
    pub fn requests_of(&self, runs: &[usize]) -> Option<u64> {
        runs.iter().map(|&run| self.points[self.runs[run].point].scenario.total_requests()).sum()
    }

    /// For an emulation of one request at a time, roughly how long a run takes with no hits.
    pub fn serial_time(&self) -> Option<Duration> {
        self.serial_time
    }

    /// Real forwarders that compete for the processor would show it in their delays.
    pub fn default_jobs(&self) -> usize {
        let is_timed = |point: &Point| {
            !point.scenario.no_delay
                || point.scenario.pace.is_some_and(|pace| !matches!(pace, Pace::Concurrent(_)))
        };
        match self.driver {
            Driver::Emulate(_) if self.points.iter().any(is_timed) => 1,
            Driver::Mininet { .. } => 1,
            _ => std::thread::available_parallelism().map_or(1, usize::from),
        }
    }

    /// Makes the runs with these indices on `jobs` threads. The first failure stops the rest.
    pub fn run(
        &self,
        indices: &[usize],
        jobs: usize,
        control: &Control,
        finished: impl Fn(Run) + Sync,
    ) -> Result<()> {
        let (next, failure) = (AtomicUsize::new(0), OnceLock::new());
        let work = || {
            while let Some(&index) = indices.get(next.fetch_add(1, Ordering::Relaxed)) {
                if let Err(error) = self.run_one(index, control).map(&finished) {
                    failure.get_or_init(|| error);
                    return control.stop();
                }
            }
        };
        std::thread::scope(|scope| {
            (0..jobs.min(indices.len())).for_each(|_| drop(scope.spawn(work)))
        });
        failure.into_inner().map_or(Ok(()), Err)
    }

    /// Keeps the only run's forwarders up, with no workload, until Mininet's prompt is closed.
    pub async fn serve_prompt(&self, control: &Control) -> Result<()> {
        let Driver::Mininet { binary, script } = &self.driver else {
            return Err(Error("only Mininet has a prompt; run cairn_mininet.py".to_owned()));
        };
        let [Planned { point, strategy, eviction, seed }] = &self.runs[..] else {
            return Err(Error(format!(
                "the prompt is for one run, not {}; give one strategy, eviction and seed, and no sweep",
                self.runs.len()
            )));
        };
        let mut setup = self.setup(&self.points[*point].scenario, *seed)?;
        setup.equip(&strategy.1, eviction.as_deref(), &self.registry, control)?;
        setup.warnings.iter().for_each(|warning| tracing::warn!("warning: {warning}"));
        emulate::serve(&setup, binary, script, control).await
    }

    /// The network and the workload of the first run.
    pub(crate) fn first_setup(&self) -> Result<Setup<'_>> {
        self.setup(&self.points[0].scenario, self.runs[0].seed)
    }

    pub(crate) fn run_one(&self, index: usize, control: &Control) -> Result<Run> {
        control.check()?;
        let Planned { point, strategy: (label, spec), eviction, seed } = &self.runs[index];
        let Point { values, scenario } = &self.points[*point];
        let mut setup = self.setup(scenario, *seed)?;
        setup.equip(spec, eviction.as_deref(), &self.registry, control)?;
        let mut run = match &self.driver {
            Driver::Sim => sim::run(&setup, &self.registry, control)?,
            Driver::Emulate(binary) => emulate::run(&setup, binary, None, control)?,
            Driver::Mininet { binary, script } => {
                emulate::run(&setup, binary, Some(script), control)?
            }
        };
        (run.index, run.seed) = (index, *seed);
        crate::labels::apply(&mut run, (label, spec), eviction.as_deref(), &setup, &self.registry)?;
        run.parameters =
            values.iter().map(|(key, value)| (key.clone(), value.as_str().into())).collect();
        Ok(run)
    }

    fn add_point(&mut self, point: Point, points: usize) -> Result<()> {
        let scenario = &point.scenario;
        let pairs = strategies_and_evictions(scenario)?;
        let first_seed = scenario.seed.unwrap_or(1);
        let seeds = first_seed..first_seed + scenario.seeds.unwrap_or(1);
        let added = pairs.len() * (seeds.end - seeds.start) as usize;
        if points.saturating_mul(added).max(self.runs.len() + added) > MAX_RUNS {
            return Err(too_many_runs());
        }
        for (strategy, eviction) in &pairs {
            let plan = |seed| Planned {
                point: self.points.len(),
                strategy: strategy.clone(),
                eviction: eviction.clone(),
                seed,
            };
            self.runs.extend(seeds.clone().map(plan));
        }
        self.check(scenario, first_seed)?;
        for (strategy, eviction) in pairs.iter().filter(|_| scenario.names(belady::NAME)) {
            let (mut setup, control) =
                (self.setup(scenario, first_seed)?, Control::new(&self.driver));
            setup.equip(&strategy.1, eviction.as_deref(), &self.registry, &control)?;
            crate::belady::check(&setup)?;
        }
        self.points.push(point);
        Ok(())
    }

    fn check(&mut self, scenario: &Scenario, seed: u64) -> Result<()> {
        if let Some(TopologySource::File(path)) =
            scenario.topology.as_ref().map(|placed| &placed.value)
            && !self.files.contains_key(path)
        {
            self.files.insert(path.clone(), Arc::new(Topology::read(path)?));
        }
        let setup = self.setup(scenario, seed)?;
        Workload::new(&setup)?;
        if !matches!(self.driver, Driver::Sim) {
            let kinds = self.registry.strategies().iter().map(|kind| kind.about());
            let mut sim_only =
                kinds.filter(|about| about.needs.future_requests).map(|about| &about.name);
            if let Some(name) = sim_only.find(|name| scenario.names(name)) {
                return Err(Error(format!(
                    "{name} knows what no real router can, so it runs in sim only"
                )));
            }
            if scenario.explain.is_some() {
                return Err(Error(
                    "explain looks into the routers, so it runs in sim only".to_owned(),
                ));
            }
            let most = emulate::MAX_NODES;
            if setup.nodes.iter().filter(|node| node.role != Role::CutOff).count() > most {
                return Err(Error(format!("emulate starts {most} forwarders at most; use sim")));
            }
            let class = &setup.classes[0];
            let delays =
                class.requesters.iter().filter_map(|requester| class.routes.paths[requester.0]);
            let round_trip = 2.0 * delays.map(|path| path.1.as_secs_f64()).sum::<f64>()
                / class.requesters.len() as f64;
            let requests = scenario
                .total_requests()
                .filter(|_| setup.pace == Pace::Concurrent(1) && !scenario.no_delay);
            self.serial_time = requests.and_then(|requests| {
                Duration::try_from_secs_f64(round_trip * requests as f64).ok()
            });
        }
        if self.points.is_empty() {
            self.blank.title = scenario.title.clone();
            self.blank.topology =
                Size { nodes: setup.topology.nodes.len(), links: setup.topology.links.len() };
        }
        Ok(())
    }

    fn setup<'a>(&self, scenario: &'a Scenario, seed: u64) -> Result<Setup<'a>> {
        let source =
            scenario.topology.clone().unwrap_or_else(|| Scenario::default_topology("topology"));
        let topology = match &source.value {
            TopologySource::File(path) => self.files[path].clone(),
            TopologySource::Hosts(hosts) => Arc::new(Topology::star(hosts).at(&source.place)?),
            TopologySource::Generated(generator) => {
                let generated = generator.generate(Stream::Topology.of(seed).next_u64());
                Arc::new(generated.at(&source.place)?)
            }
        };
        Setup::new(scenario, topology, seed)
    }
}

/// Each strategy with each eviction, but `belady`, which is both, only once.
fn strategies_and_evictions(scenario: &Scenario) -> Result<Vec<(Labelled, Option<String>)>> {
    if scenario.strategies.len().saturating_mul(scenario.evictions.len()) > MAX_RUNS {
        return Err(too_many_runs());
    }
    let mut evictions: Vec<_> = scenario.evictions.iter().cloned().map(Some).collect();
    evictions.resize(evictions.len().max(1), None);
    let is_belady = |strategy: &Labelled| strategy.1.name() == belady::NAME;
    let has_others = !scenario.strategies.iter().all(is_belady);
    let mut pairs = Vec::new();
    for strategy in &scenario.strategies {
        if is_belady(strategy) && (has_others || scenario.evictions.is_empty()) {
            pairs.push((strategy.clone(), None));
        } else {
            pairs.extend(evictions.iter().map(|eviction| (strategy.clone(), eviction.clone())));
        }
    }
    for eviction in evictions.into_iter().filter(|_| scenario.strategies.is_empty()) {
        let spec = match eviction.as_deref() {
            Some(belady::NAME) => belady::PLACEMENT.parse()?,
            _ => Registry::default_strategy(),
        };
        pairs.push(((spec.to_string(), spec), eviction));
    }
    Ok(pairs)
}

pub(crate) fn too_many_runs() -> Error {
    Error(format!("an experiment may have {MAX_RUNS} runs; sweep fewer values or seeds"))
}
