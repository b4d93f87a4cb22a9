//! `cairn controller expect`, `cancel` and `expected`

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail};
use cairn_client::Error;
use cairn_controller::{ExpectedStatus, Operator, Status};
use cairn_forwarder::read_key;
use cairn_lab::{Announcement, Start, time_span};
use cairn_strategies::parse_bytes;
use cairn_tlv::NameBuf;
use cairn_tlv::control::{Command, CommandAnswer, Expectation};
use serde_json::json;

use crate::output::{self, Format, table};
use crate::target::Target;

#[derive(clap::Args)]
pub struct Expect {
    /// The content, as in /films/premiere
    content: NameBuf,
    /// When it will be asked for, as in 2026-12-24T20:00Z, or from now, as in 90min
    #[arg(long, value_name = "TIME")]
    at: Start,
    /// Where it will be asked for; a router that nobody asks wastes its copy [default: all]
    #[arg(long, value_name = "NAME")]
    router: Vec<String>,
    /// How long it stays pinned after that time [default: 10min]
    #[arg(long = "for", value_name = "TIME", value_parser = time_span)]
    duration: Option<Duration>,
    /// As in 1.5GB, to check that it fits and to time the prefetch
    #[arg(long, value_name = "BYTES", value_parser = size)]
    size: Option<u64>,
    /// Begin the prefetch this long before that time [default: by its size and its way]
    #[arg(long, value_name = "TIME", value_parser = time_span)]
    ahead: Option<Duration>,
    /// The controller's key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
}

#[derive(clap::Args)]
pub struct Cancel {
    content: NameBuf,
    /// The controller's key
    #[arg(long, value_name = "FILE")]
    key: PathBuf,
}

fn size(text: &str) -> Result<u64, &'static str> {
    parse_bytes(text).ok_or("write it as in 1200 or 1.5GB")
}

/// For a controller that is about to start.
pub fn read(path: &Path) -> Result<Vec<Expectation>> {
    let (announcements, warnings) = cairn_lab::read_demand(path)?;
    warnings.iter().for_each(output::warn);
    Ok(announcements.iter().filter_map(|it| it.expectation(0, output::warn)).collect())
}

pub async fn expect(args: Expect, target: &Target, format: Format) -> Result<()> {
    let Expect { content, at: start, router: routers, duration, size, ahead, key } = args;
    let (mut operator, clock) = connect(target, &key).await?;
    let announcement = Announcement { content, start, routers, size, duration, ahead };
    let mut warnings = Vec::new();
    let Some(expectation) = announcement.expectation(clock, |why| warnings.push(why)) else {
        bail!("{}", warnings.pop().unwrap_or_default());
    };
    let (content, wait) = (announcement.content, expectation.from - clock);
    let command = Command { expect: Some(expectation), ..Command::default() };
    warnings.extend(give(&mut operator, &command).await?.warnings);
    warnings.iter().for_each(|why| output::warn(output::printable(why)));
    format.print(&json!({"content": content, "in_ms": wait, "warnings": warnings}), || {
        format!("expecting {content} {}", relative(clock + wait, clock))
    })
}

pub async fn cancel(
    Cancel { content, key }: Cancel,
    target: &Target,
    format: Format,
) -> Result<()> {
    let (mut operator, _) = connect(target, &key).await?;
    let command = Command { cancel: Some(content.clone()), ..Command::default() };
    let Some(count @ 1..) = give(&mut operator, &command).await?.changed else {
        bail!("{content} is not expected; `cairn controller expected` lists what is");
    };
    format
        .print(&json!({"content": content, "cancelled": count}), || format!("cancelled {content}"))
}

async fn connect(target: &Target, key: &Path) -> Result<(Operator, u64)> {
    let key = read_key(key)?;
    Operator::connect(target.connect().await?, key).await.map_err(explain)
}

async fn give(operator: &mut Operator, command: &Command) -> Result<CommandAnswer> {
    let answer = operator.command(command).await.map_err(explain)?;
    answer.changed.context("the controller is busy with other commands; try again")?;
    answer.refusal.as_deref().map_or(Ok(()), |why| Err(anyhow!("{}", output::printable(why))))?;
    Ok(answer)
}

fn explain(error: Error) -> anyhow::Error {
    match error {
        Error::Timeout(_) | Error::NoRoute(_) => anyhow!(
            "no controller answers; check that one runs, that this forwarder has a route to \
             /cairn/control, and that this is its key"
        ),
        Error::BadData { reason, .. } => anyhow!("the command has failed: {reason}"),
        other => other.into(),
    }
}

fn relative(time: u64, clock: u64) -> String {
    let span = match time.abs_diff(clock) as f64 / 1000.0 {
        seconds @ ..120.0 => format!("{seconds:.0} s"),
        seconds @ ..7200.0 => format!("{:.0} min", seconds / 60.0),
        seconds => format!("{:.1} h", seconds / 3600.0),
    };
    if time < clock { format!("{span} ago") } else { format!("in {span}") }
}

pub fn describe(Status { expected, clock_ms, .. }: &Status) -> String {
    if expected.is_empty() {
        return "no content is expected".to_owned();
    }
    let row = |it: &ExpectedStatus| {
        [
            it.content.to_string(),
            it.state.clone(),
            it.prefetch_ms.map_or("-".to_owned(), |start| relative(start, *clock_ms)),
            relative(it.from_ms, *clock_ms),
            relative(it.until_ms, *clock_ms),
            it.bytes.map_or("unknown".to_owned(), |bytes| bytes.to_string()),
            format!("{} of {}", it.ready, it.routers),
            it.relays.to_string(),
        ]
    };
    let headings =
        ["expected", "state", "prefetch", "from", "until", ">bytes", ">ready", ">relays"];
    let problems = expected.iter().flat_map(|it| {
        it.problems
            .iter()
            .map(|problem| format!("\n{}: {}", it.content, output::printable(problem)))
    });
    table(&headings, expected.iter().map(row)) + &problems.collect::<String>()
}
