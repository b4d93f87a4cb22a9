//! `cairn plan`

mod summary;

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result};
use cairn_forwarder::plain_extension;
use cairn_lab::Settings;
use cairn_lab::planning::{PLANNERS, Planner, SaveInstance, Study};
use clap::{ArgMatches, Command};

use crate::report::rounded;
use crate::scenario_flags::{ScenarioFlags, flag, reproducing_command};
use crate::{file_format, output, signal, whole_file};

/// A subcommand for each of the lab's planners, whose keys are its flags.
pub struct Args {
    planner: &'static Planner,
    common: Common,
}

#[derive(clap::Args)]
struct Common {
    /// An instance or a saved plan in JSON, or a scenario in TOML [default: an instance made from
    /// the flags]
    #[arg(value_name = "INSTANCE.json|SCENARIO.toml")]
    file: Option<PathBuf>,
    #[command(flatten)]
    flags: ScenarioFlags<true>,
    /// Plans at once [default: all cores]
    #[arg(short, long, value_name = "N", help_heading = "Experiment", value_parser = clap::value_parser!(u16).range(1..=1024))]
    jobs: Option<u16>,
    /// Print the plan and its instance as JSON, or the figures of a sweep
    #[arg(long, help_heading = "Output", conflicts_with_all = ["csv", "by"])]
    json: bool,
    /// Print the plans' figures as CSV
    #[arg(long, help_heading = "Output", conflicts_with_all = FOR_ONE_PLAN)]
    csv: bool,
    /// Print every figure, with a row for each of these [default for CSV: run]
    #[arg(long, value_name = "ROW", help_heading = "Output", conflicts_with_all = FOR_ONE_PLAN)]
    by: Option<Row>,
    /// Save the plan and its instance, which is all that it takes to carry the plan out
    #[arg(short, long, value_name = "FILE.json", help_heading = "Output", value_parser = file_format::json())]
    output: Option<PathBuf>,
    /// Write a page that draws the plan on the network
    #[arg(long, value_name = "FILE.html", help_heading = "Output", value_parser = file_format::html())]
    report: Option<PathBuf>,
    /// Save the instance, even if it has no plan
    #[arg(long, value_name = "FILE.json", help_heading = "Output", value_parser = file_format::json())]
    save_instance: Option<PathBuf>,
}

const FOR_ONE_PLAN: [&str; 3] = ["output", "report", "save_instance"];

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Row {
    Summary,
    Run,
}

impl clap::Args for Args {
    fn augment_args(command: Command) -> Command {
        let planners = PLANNERS.iter().map(|planner| {
            let command = Command::new(planner.name).args(planner.keys().map(flag));
            Common::augment_args(command).about(planner.about)
        });
        let command = command.subcommands(planners).subcommand_required(true);
        command
            .arg_required_else_help(true)
            .subcommand_value_name("PLANNER")
            .subcommand_help_heading("Planners")
    }

    fn augment_args_for_update(command: Command) -> Command {
        Self::augment_args(command)
    }
}

impl clap::FromArgMatches for Args {
    fn from_arg_matches(matches: &ArgMatches) -> Result<Self, clap::Error> {
        let given = |&planner: &&'static Planner| {
            Some((planner, matches.subcommand_matches(planner.name)?))
        };
        let missing = || clap::Error::new(clap::error::ErrorKind::MissingSubcommand);
        let (planner, matches) = PLANNERS.iter().find_map(given).ok_or_else(missing)?;
        Ok(Self { planner, common: Common::from_arg_matches(matches)? })
    }

    fn update_from_arg_matches(&mut self, matches: &ArgMatches) -> Result<(), clap::Error> {
        *self = Self::from_arg_matches(matches)?;
        Ok(())
    }
}

/// A solver cannot be asked to stop, so it runs on a thread that ends with the process.
pub async fn run(args: Args) -> Result<()> {
    const MAIN_THREAD_STACK: usize = 8 << 20;
    let planned = async {
        let (sender, outcome) = tokio::sync::oneshot::channel();
        let solver = std::thread::Builder::new().stack_size(MAIN_THREAD_STACK);
        solver.spawn(move || sender.send(plan(args)).is_ok())?;
        outcome.await.context("the planner has failed")?
    };
    signal::unless_interrupted(planned).await
}

fn plan(Args { planner, common }: Args) -> Result<()> {
    let is_scenario = |path: &&Path| plain_extension(path) == "toml";
    let file = common.file.as_deref();
    let mut settings =
        file.filter(is_scenario).map(Settings::read).transpose()?.unwrap_or_default();
    common.flags.apply_keys(planner.keys(), &mut settings);
    common.flags.apply(&mut settings);
    let instance = file.filter(|path| !is_scenario(path));
    let study = Study::new(planner, settings, instance, reproducing_command())?;

    let paths = [
        ("-o", &common.output),
        ("--report", &common.report),
        ("--save-instance", &common.save_instance),
    ];
    // A path that cannot be written should not cost a long solve.
    paths.iter().flat_map(|given| given.1).try_for_each(|path| whole_file::check(path))?;
    match paths.iter().find(|given| given.1.is_some()) {
        None if study.is_sweep() || common.csv || common.by.is_some() => common.sweep(&study),
        given => common.plan_once(&study, given.map_or("a plan", |given| given.0)),
    }
}

impl Common {
    fn plan_once(&self, study: &Study, flag: &str) -> Result<()> {
        let save = self.save_instance.as_deref().map(|path| {
            move |json: &str| whole_file::write(path, json).map_err(|error| format!("{error:#}"))
        });
        let spinner = output::progress_bar("{spinner} planning, {elapsed}");
        spinner.enable_steady_tick(Duration::from_millis(200));
        let (saved, warnings) =
            study.one_plan(flag, save.as_ref().map(|save| save as SaveInstance))?;
        drop(spinner);
        warnings.iter().for_each(output::warn);
        if let Some(path) = &self.output {
            whole_file::write(path, &saved.to_json())?;
        }
        if let Some(path) = &self.report {
            whole_file::write(path, &cairn_lab::plan_page(&saved, &reproducing_command()))?;
        }
        output::line(if self.json { saved.to_json() } else { summary::of(&saved) })
    }

    fn sweep(&self, study: &Study) -> Result<()> {
        let cores = std::thread::available_parallelism().map_or(1, usize::from);
        let bar = output::progress_bar("{wide_bar} {pos} of {len} plans, {eta} left");
        let results = study.run(self.jobs.map_or(cores, usize::from), |done, all| {
            bar.set_length(all as u64);
            bar.set_position(done as u64);
        })?;
        drop(bar);
        output::warn_of_first(&results.warnings);
        let table =
            if self.by == Some(Row::Summary) { results.by_point() } else { results.by_run() };
        if self.json {
            return output::line(serde_json::to_string_pretty(&results)?);
        } else if self.csv {
            return output::line(table.to_csv()?);
        }
        let (headings, rows) = if self.by.is_some() { rounded(table) } else { results.overview() };
        let headings: Vec<_> = headings.iter().map(String::as_str).collect();
        output::line(output::table(&headings, rows))
    }
}
