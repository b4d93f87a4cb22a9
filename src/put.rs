//! `cairn put`

use std::fs::File;
use std::io::{self, Read};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use cairn_client::Publication;
use cairn_tlv::NameBuf;
use indicatif::HumanBytes;
use serde_json::json;

use crate::output::{Format, counted};
use crate::signal;
use crate::target::{Target, content_name};

/// What comes through a pipe is kept in a temporary file of at most this size.
const MAX_SPOOLED: u64 = 4 << 30;

#[derive(clap::Args)]
pub struct Args {
    /// The name to publish under; a version is added unless it ends in one
    #[arg(value_parser = content_name)]
    name: NameBuf,
    /// The file, or - for standard input
    file: PathBuf,
    /// The bytes of the file in each Data packet
    #[arg(long, value_name = "BYTES", default_value_t = 8000, value_parser = clap::value_parser!(u16).range(1..=8800))]
    segment_size: u16,
    /// How long a cached segment counts as fresh
    #[arg(long, value_name = "MS", default_value_t = 10_000)]
    freshness: u64,
    #[command(flatten)]
    target: Target,
    #[command(flatten)]
    format: Format,
}

pub async fn run(args: Args) -> Result<()> {
    let place = || args.file.display().to_string();
    let file = open(&args.file).with_context(|| format!("cannot read {}", place()))?;
    let mut publication =
        Publication::new(args.name, file, args.segment_size.into(), args.freshness)?;
    let serve = async {
        let mut forwarder = args.target.connect().await?;
        forwarder.register(&publication.prefix).await?;
        let Publication { versioned, size, segments, .. } = &publication;
        args.format.print(
            &json!({"name": versioned, "bytes": size, "segments": segments}),
            || {
                format!(
                    "serving {versioned}: {} in {}",
                    HumanBytes(*size),
                    counted(segments, "segment")
                )
            },
        )?;
        let served = forwarder.serve(|interest, out| publication.answer(interest, out)).await;
        served.map(drop).with_context(|| format!("stopped serving {}", place()))
    };
    signal::until_stopped(serve).await?.unwrap_or(Ok(()))
}

/// Segments are read in any order, which only a regular file allows.
fn open(path: &Path) -> io::Result<File> {
    let source: Box<dyn Read> = if path == "-" {
        Box::new(io::stdin())
    } else {
        let file = File::open(path)?;
        // Files under /proc claim to be empty.
        if file.metadata().is_ok_and(|found| found.is_file() && found.len() > 0) {
            return Ok(file);
        }
        Box::new(file)
    };
    let mut spool = tempfile::tempfile()?;
    if io::copy(&mut source.take(MAX_SPOOLED + 1), &mut spool)? > MAX_SPOOLED {
        return Err(io::Error::other(
            "a pipe or device may give 4 GiB at most; save it to a file first",
        ));
    }
    Ok(spool)
}
