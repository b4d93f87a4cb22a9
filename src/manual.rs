//! Shell completions and man pages, made from the command line's own description.

use std::path::PathBuf;

use anyhow::{Context, Result};
use clap::Command;
use clap_complete::Shell;

use crate::output;

#[derive(clap::Args)]
pub struct CompletionArgs {
    shell: Shell,
}

#[derive(clap::Args)]
pub struct PageArgs {
    folder: PathBuf,
}

pub fn print_completions(args: CompletionArgs, mut command: Command) -> Result<()> {
    // The generator would panic on a closed pipe.
    let mut script = Vec::new();
    clap_complete::generate(args.shell, &mut command, "cairn", &mut script);
    output::line(String::from_utf8_lossy(&script).trim_end())
}

pub fn write_pages(PageArgs { folder }: PageArgs, command: Command) -> Result<()> {
    std::fs::create_dir_all(&folder)
        .and_then(|()| clap_mangen::generate_to(command, &folder))
        .with_context(|| format!("cannot write to {}", folder.display()))
}
