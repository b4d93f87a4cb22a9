//! `cairn sim` and `cairn emulate`, which differ only in their driver.

use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, ensure};
use cairn_lab::{Control, Driver, Experiment, Results, Settings, Shard};
use cairn_strategies::Registry;
use indicatif::HumanDuration;
use tokio::sync::mpsc;

use crate::report::Presentation;
use crate::scenario_flags::{ScenarioFlags, reproducing_command};
use crate::signal::{self, Interrupted};
use crate::{file_format, output, whole_file};

#[derive(clap::Args)]
pub struct Args {
    /// A TOML file of settings; flags override it
    scenario: Option<PathBuf>,
    #[command(flatten)]
    flags: ScenarioFlags,
    /// Make only every Nth run, from the Ith; `cairn report` joins the shards
    #[arg(long, value_name = "I/N", help_heading = "Experiment")]
    shard: Option<Shard>,
    /// Runs at once [default: all cores, or 1 for an emulation with delays]
    #[arg(short, long, value_name = "N", help_heading = "Experiment", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Save the results as JSON while they come, and carry on from what the file holds
    #[arg(short, long, value_name = "FILE.json", help_heading = "Output", value_parser = file_format::results())]
    output: Option<PathBuf>,
    #[command(flatten)]
    presentation: Presentation,
    /// The Mininet script's flag, which it passes on with the others
    #[arg(long, hide = true, conflicts_with_all = ["output", "shard", "report", "json", "csv", "by"])]
    prompt: bool,
}

/// Where `scripts/cairn_mininet.py` waits to be asked for hosts. It is no supported interface.
const MININET_SOCKET: &str = "CAIRN_MININET_SOCKET";

pub fn emulator() -> Result<Driver> {
    Ok(Driver::Emulate(std::env::current_exe().context("cannot find the cairn binary")?))
}

pub async fn run(args: Args, driver: Driver, registry: Registry) -> Result<()> {
    let mut settings =
        args.scenario.as_deref().map(Settings::read).transpose()?.unwrap_or_default();
    args.flags.apply(&mut settings);
    let driver = match (driver, std::env::var_os(MININET_SOCKET)) {
        (Driver::Emulate(binary), Some(script)) => {
            let is_serial = args.jobs.is_none_or(|jobs| jobs == 1);
            ensure!(is_serial, "Mininet makes one run at a time; leave out --jobs, or use --shard");
            Driver::Mininet { binary, script: script.into() }
        }
        (driver, _) => driver,
    };
    if args.prompt {
        output::start_plain_logging();
        let control = Control::new(&driver);
        let experiment = Experiment::new(settings, driver, registry, String::new())?;
        let served = async { Ok(experiment.serve_prompt(&control).await?) };
        return signal::unless_interrupted(served).await;
    }
    let plan = Plan { shard: args.shard, jobs: args.jobs, output: args.output.as_deref() };
    conduct(settings, driver, registry, plan, &args.presentation).await
}

/// How an experiment is carried out, which has no bearing on its results.
#[derive(Default)]
pub struct Plan<'a> {
    shard: Option<Shard>,
    jobs: Option<u16>,
    output: Option<&'a Path>,
}

pub async fn conduct(
    settings: Settings,
    driver: Driver,
    registry: Registry,
    plan: Plan<'_>,
    presentation: &Presentation,
) -> Result<()> {
    output::start_plain_logging();
    let control = Arc::new(Control::new(&driver));
    let mut command = reproducing_command();
    if let Driver::Mininet { .. } = driver {
        command = command.replacen("cairn emulate", "cairn_mininet.py", 1);
    }
    let experiment = Experiment::new(settings, driver, registry, command)?;
    let mut results = experiment.blank_results();
    results.shard = plan.shard;
    if let Some(path) =
        plan.output.filter(|path| path.metadata().is_ok_and(|found| found.len() > 0))
    {
        results.absorb(Results::read(path)?, path)?;
        let count = results.runs().len();
        output::note(format_args!(
            "{} holds {} already",
            path.display(),
            output::counted(count, "run")
        ));
    }
    // A path that cannot be written should not cost hours.
    plan.output.into_iter().chain(presentation.report_path()).try_for_each(whole_file::check)?;
    if let Some(time) = experiment.serial_time().filter(|time| time.as_secs() >= 60) {
        let remedy = "--no-delay, --rate or --concurrency make that shorter";
        let time = HumanDuration(time);
        output::note(format_args!("one request at a time, each run takes up to {time}; {remedy}"));
    }
    let ended = gather(experiment, control, &mut results, &plan).await;
    plan.output.map(|path| whole_file::write(path, &results.to_json())).transpose()?;
    if ended.is_ok() || !results.runs().is_empty() {
        presentation.present(&results)?;
    }
    ended
}

/// Makes the runs that `results` lack, until all are there, one fails, or a signal comes.
async fn gather(
    experiment: Experiment,
    control: Arc<Control>,
    results: &mut Results,
    plan: &Plan<'_>,
) -> Result<()> {
    let (wanted, mut stop) = (results.missing(), std::pin::pin!(signal::stop_requested()?));
    let bar = match experiment.requests_of(&wanted) {
        Some(total) => {
            let bar = output::progress_bar("{wide_bar} {percent}%, {msg}, {eta} left");
            bar.set_length(total);
            bar
        }
        None => output::progress_bar("{spinner} {human_pos} requests, {msg}"),
    };
    let (sender, mut finished) = mpsc::unbounded_channel();
    let (jobs, total, shared) =
        (plan.jobs.map_or(experiment.default_jobs(), usize::from), wanted.len(), control.clone());
    let workers = tokio::task::spawn_blocking(move || {
        experiment.run(&wanted, jobs, &shared, |run| drop(sender.send(run)))
    });

    let (mut done, mut saved, mut next_save, mut failure) = (0, 0, Instant::now(), None);
    loop {
        tokio::select! {
            run = finished.recv() => {
                let Some(run) = run else { break };
                results.add(run);
                done += 1;
            }
            () = &mut stop, if failure.is_none() => failure = Some(anyhow::Error::msg(Interrupted)),
            () = tokio::time::sleep(Duration::from_millis(200)) => {}
        }
        bar.set_message(format!("{done} of {total} runs"));
        bar.set_position(control.requests());
        if let Some(path) = plan.output.filter(|_| done > saved && Instant::now() >= next_save) {
            let started = Instant::now();
            failure = failure.or(whole_file::write(path, &results.to_json()).err());
            // However large the file grows, saving it takes a tenth of the time at most.
            (saved, next_save) = (done, started + started.elapsed() * 10);
        }
        if failure.is_some() {
            control.stop();
        }
    }
    let ended = workers.await?;
    match failure {
        Some(failure) => Err(failure.context(format!("{done} of {total} runs were finished"))),
        None => Ok(ended?),
    }
}
