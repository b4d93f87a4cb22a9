//! Reads the command line, and turns a failure into one line and an exit status.

use std::ffi::OsString;
use std::io::{self, Write};
use std::process::ExitCode;

use cairn_strategies::Registry;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser, Subcommand};

use crate::{
    bench, cache, config, controller, demo, experiment, face, get, manual, output, ping, plan, put,
    report, reproduce, route, run, signal, status, strategies,
};

/// A Named Data Networking forwarder whose caches cooperate.
#[derive(Parser)]
#[command(name = "cairn", version)]
struct Cli {
    #[command(subcommand)]
    command: Command,
}

#[derive(Subcommand)]
enum Command {
    /// Compare the cache strategies on a small network of real forwarders
    Demo(demo::Args),
    /// Run a forwarder
    Run(run::Args),
    /// Convert NFD's configuration
    Config(config::Args),
    /// Show a running forwarder's counters
    Status(status::Args),
    /// List, add and remove faces
    Face(face::Args),
    /// List, add and remove routes
    Route(route::Args),
    /// Show and change the cache and its strategies
    Cache(cache::Args),
    /// List the cache strategies and evictions, or start a script of your own
    Strategies(strategies::Args),
    /// Run the controller that steers strategies such as baic
    Controller(controller::Args),
    /// Serve a file until stopped
    Put(put::Args),
    /// Fetch a file
    Get(get::Args),
    /// Measure the round trip to a ping server, or be one
    Ping(ping::Args),
    /// Compare strategies on a simulated network
    Sim(experiment::Args),
    /// Compare strategies on real forwarders, one process for each node
    Emulate(experiment::Args),
    /// Work out where to keep contents, and how to deliver them
    Plan(plan::Args),
    /// Make a paper's figures, and judge its claims by them
    Reproduce(reproduce::Args),
    /// Show saved results, and join those of several shards
    Report(report::Args),
    /// Measure a running forwarder, cairn or NFD, against the kernel's floor
    Bench(bench::Args),
    /// Print the completions for a shell
    Completions(manual::CompletionArgs),
    /// Write the man pages
    #[command(hide = true)]
    Manual(manual::PageArgs),
}

impl Command {
    async fn run(self, registry: Registry) -> anyhow::Result<()> {
        match self {
            Self::Demo(args) => demo::run(args, registry).await,
            Self::Run(args) => run::run(args, registry).await,
            Self::Config(args) => config::run(args, &registry),
            Self::Status(args) => status::run(args).await,
            Self::Face(args) => face::run(args).await,
            Self::Route(args) => route::run(args).await,
            Self::Cache(args) => cache::run(args, &registry).await,
            Self::Strategies(args) => strategies::run(args, registry),
            Self::Controller(args) => controller::run(args).await,
            Self::Put(args) => put::run(args).await,
            Self::Get(args) => get::run(args).await,
            Self::Ping(args) => ping::run(args).await,
            Self::Sim(args) => experiment::run(args, cairn_lab::Driver::Sim, registry).await,
            Self::Emulate(args) => experiment::run(args, experiment::emulator()?, registry).await,
            Self::Plan(args) => plan::run(args).await,
            Self::Reproduce(args) => reproduce::run(args, &registry),
            Self::Report(args) => report::run(args),
            Self::Bench(args) => bench::run(args).await,
            Self::Completions(args) => manual::print_completions(args, Cli::command()),
            Self::Manual(args) => manual::write_pages(args, Cli::command()),
        }
    }
}

/// `words` start with the program's name.
pub fn run(words: impl Iterator<Item = OsString>, registry: Registry) -> ExitCode {
    let command = match Cli::try_parse_from(words) {
        Ok(cli) => cli.command,
        Err(error)
            if !error.use_stderr()
                || error.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand =>
        {
            let _ = error.print();
            return ExitCode::from(error.exit_code() as u8);
        }
        Err(error) => return fail(&usage_error(&error), 2),
    };
    // Each connection, emulated link and trace takes a descriptor. Failing this, they run out sooner.
    let _ = rlimit::increase_nofile_limit(u64::MAX);
    let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
    match runtime.map_err(Into::into).and_then(|runtime| runtime.block_on(command.run(registry))) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) if error.is::<output::ReaderGone>() => ExitCode::SUCCESS,
        Err(error) if error.is::<signal::Interrupted>() => fail(&format!("{error:#}"), 130),
        Err(error) => fail(&format!("{error:#}"), 1),
    }
}

/// clap's message and its tip, without the usage text.
fn usage_error(error: &clap::Error) -> String {
    let text = error.to_string();
    let is_filler =
        |part: &&str| part.starts_with("Usage:") || part.starts_with("For more information");
    let parts = text.trim_start_matches("error: ").split("\n\n").filter(|part| !is_filler(part));
    let parts: Vec<_> =
        parts.map(|part| part.split_whitespace().collect::<Vec<_>>().join(" ")).collect();
    let has_remedy = parts.len() > 1 || error.kind() == ErrorKind::ValueValidation;
    parts.join("; ").replace("tip: ", "") + if has_remedy { "" } else { "; see --help" }
}

fn fail(message: &str, status: u8) -> ExitCode {
    // Only a value from a file, such as a path, makes a message this long.
    let message = if message.len() > 1000 { &cairn_forwarder::one_line(message) } else { message };
    let _ = writeln!(io::stderr(), "error: {}", output::printable(message));
    ExitCode::from(status)
}
