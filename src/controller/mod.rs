//! `cairn controller`

mod expected;

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};
use cairn_controller::{Controller, RouterStatus, STATUS_PATH, Settings, Status};
use cairn_forwarder::read_key;
use cairn_strategies::Spec;
use cairn_tlv::control::Key;
use serde_json::json;

use crate::output::{self, Format, counted, table};
use crate::signal;
use crate::target::Target;

#[derive(clap::Args)]
#[command(args_conflicts_with_subcommands = true, subcommand_negates_reqs = true)]
pub struct Args {
    #[command(subcommand)]
    action: Option<Action>,
    /// The key that the routers have too
    #[arg(long, value_name = "FILE", required = true)]
    key: Option<PathBuf>,
    /// What to work out orders for, as in baic:model=svm [default: what the routers run]
    #[arg(long, value_name = "SPEC")]
    strategy: Option<Spec>,
    /// Carry out this plan from `cairn plan`, in place of one for each epoch
    #[arg(long, value_name = "FILE.json")]
    plan: Option<PathBuf>,
    /// Prefetch for the demand in this table of content, time and routers
    #[arg(long, value_name = "FILE.csv")]
    demand: Option<PathBuf>,
    /// End an epoch after this many requests in the whole network [default: 100000]
    #[arg(long, value_name = "N", value_parser = cairn_lab::epoch_requests)]
    epoch: Option<u64>,
    /// End an epoch after this long at the latest [default: 1h]
    #[arg(long, value_name = "TIME", value_parser = cairn_lab::epoch_time)]
    epoch_time: Option<Duration>,
    /// Aim to keep reports and orders to this share of the bytes on the links [default: 2.5%]
    #[arg(long, value_name = "SHARE", value_parser = cairn_lab::control_share)]
    control_share: Option<f64>,
    /// Take the links between routers from a file [default: as they report them]
    #[arg(long, value_name = "FILE")]
    topology: Option<PathBuf>,
    /// Stop when standard input ends, so as not to outlive a parent
    #[arg(long, hide = true)]
    exit_with_stdin: bool,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    format: Format,
}

#[derive(clap::Subcommand)]
enum Action {
    /// Make the key that authenticates reports and orders
    Keygen {
        /// It must not exist yet
        file: PathBuf,
    },
    /// Show each router, its last report and its orders; run it on the controller's host
    Status,
    /// Announce that a content will be asked for, so that routers have it by then
    Expect(expected::Expect),
    /// List the contents that are expected; run it on the controller's host
    Expected,
    /// Stop expecting a content
    Cancel(expected::Cancel),
}

pub async fn run(mut args: Args) -> Result<()> {
    let (target, format) = (&args.target, args.format);
    match args.action.take() {
        Some(Action::Keygen { file }) => keygen(&file, format),
        Some(Action::Status) => {
            let status = status(target).await?;
            format.print(&status, || describe(&status))
        }
        Some(Action::Expect(expect)) => expected::expect(expect, target, format).await,
        Some(Action::Expected) => {
            let status = status(target).await?;
            let list = json!({"clock_ms": status.clock_ms, "expected": status.expected});
            format.print(&list, || expected::describe(&status))
        }
        Some(Action::Cancel(cancel)) => expected::cancel(cancel, target, format).await,
        None => serve(args).await,
    }
}

fn keygen(path: &Path, format: Format) -> Result<()> {
    let file = File::options().write(true).create_new(true).mode(0o600).open(path);
    let written =
        file.and_then(|mut file| file.write_all(Key::new(rand::random()).to_text().as_bytes()));
    written.map_err(|error| match error.kind() {
        io::ErrorKind::AlreadyExists => {
            anyhow!("{} exists; remove it or name another file", path.display())
        }
        _ => anyhow!("cannot write {}: {error}", path.display()),
    })?;
    format.print(&json!({"key": path.to_string_lossy()}), || {
        format!("wrote {}; give it to the controller and to every router", path.display())
    })
}

async fn serve(args: Args) -> Result<()> {
    let mut settings = Settings::new(read_key(&args.key.unwrap_or_default())?, rand::random());
    let plan = args.plan.or_else(|| args.strategy.as_ref()?.argument("plan").map(PathBuf::from));
    (settings.plan, settings.strategy) =
        (plan.as_deref().map(cairn_lab::read_plan).transpose()?, args.strategy);
    settings.epoch.requests = args.epoch.unwrap_or(settings.epoch.requests);
    settings.epoch.time = args.epoch_time.unwrap_or(settings.epoch.time);
    settings.epoch.control_share = args.control_share.unwrap_or(settings.epoch.control_share);
    settings.links = args.topology.as_deref().map(cairn_lab::read_links).transpose()?;
    settings.expected = args.demand.as_deref().map_or(Ok(Vec::new()), expected::read)?;
    let controller = Controller::new(settings).map_err(anyhow::Error::msg)?;
    output::start_logging();
    let serve = async {
        let mut forwarder = args.target.connect().await?;
        let prefix = cairn_tlv::control::prefix();
        let ready =
            || drop(args.format.print(&json!({"prefix": prefix}), || format!("serving {prefix}")));
        let served = cairn_controller::serve(controller, &mut forwarder, ready).await;
        served.map(drop).context("the controller has stopped")
    };
    let serve = async {
        tokio::select! {
            result = serve => result,
            () = signal::stdin_ended(), if args.exit_with_stdin => Ok(()),
        }
    };
    signal::until_stopped(serve).await?.unwrap_or(Ok(()))
}

async fn status(target: &Target) -> Result<Status> {
    let json = target.connect().await?.dataset(STATUS_PATH).await.map_err(|error| match error {
        cairn_client::Error::Unmanaged(_) => {
            anyhow!("no controller answers on this forwarder; start one with `cairn controller --key FILE`")
        }
        other => other.into(),
    })?;
    serde_json::from_slice(&json)
        .context("cannot read the controller's status; is it the same version?")
}

fn describe(status: &Status) -> String {
    let row = |router: &RouterStatus| {
        let orders = router.orders.as_ref().map_or("none".to_owned(), |orders| {
            let state = if orders.in_force { "in force" } else { "not yet confirmed" };
            format!("version {}, {state}: {orders}", orders.version)
        });
        let orders = if router.runs_other_strategy {
            "none, as it runs another strategy".to_owned()
        } else {
            orders
        };
        let silent = if router.alive { "" } else { ", silent" };
        [
            router.name.clone(),
            router.strategy.clone().unwrap_or_default(),
            format!("{} of {}", router.entries, router.cache),
            router.neighbours.len().to_string(),
            router.reports.to_string(),
            format!("{:.1} s ago{silent}", router.last_report_ms as f64 / 1000.0),
            orders,
        ]
    };
    let headings =
        ["router", "strategy", "cache", ">neighbours", ">reports", "last report", "orders"];
    let Status { epochs, requests, period_ms, refused, .. } = status;
    let strategy = output::printable(status.strategy.as_deref().unwrap_or("no strategy yet"));
    let work =
        status.work_ms.map(|millis| format!(" (the last took {millis} ms)")).unwrap_or_default();
    let expected =
        (!status.expected.is_empty()).then(|| format!("\n\n{}", expected::describe(status)));
    let (epochs, requests) = (counted(epochs, "epoch"), counted(requests, "request"));
    let warnings =
        status.warnings.iter().map(|why| format!("warning: {}\n", output::printable(why)));
    let warnings: String = warnings.collect();
    format!(
        "{strategy}: {epochs}{work}, and {requests} since; reports every {period_ms} ms\n\
         refused: {refused}\n{warnings}\n{}{}",
        table(&headings, status.routers.iter().map(row)),
        expected.unwrap_or_default()
    )
}
