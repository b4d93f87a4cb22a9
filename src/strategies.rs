//! `cairn strategies`

use anyhow::Result;
use cairn_strategies::{Registry, StrategyKind};
use serde_json::json;

use crate::output::{Format, table};

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    format: Format,
}

pub fn run(args: Args) -> Result<()> {
    let (mut registry, default) = (Registry::default(), Registry::default_strategy());
    registry.register(cairn_lab::offline_strategy());
    let (strategies, evictions) = (registry.strategies(), registry.evictions());
    let listing =
        json!({"default": default.name(), "strategies": strategies, "evictions": evictions});
    args.format.print(&listing, || {
        let strategies = table(&["strategy", "eviction", "rule"], strategies.iter().flat_map(rows));
        let evictions = evictions.iter().map(|kind| [kind.name, kind.summary].map(str::to_owned));
        let evictions = table(&["eviction", "rule"], evictions);
        format!("{strategies}\n\n{evictions}\n\nThe default is {default}. Give parameters as in prob:p=0.1.")
    })
}

fn rows(kind: &StrategyKind) -> Vec<[String; 3]> {
    let names = [&[kind.name], &kind.aliases[..]].concat().join(", ");
    let parameters = kind.parameters.iter().map(|parameter| {
        [
            format!("  {}={}", parameter.name, parameter.default),
            String::new(),
            format!("  {}", parameter.help),
        ]
    });
    std::iter::once([names, kind.eviction.to_owned(), kind.summary.to_owned()])
        .chain(parameters)
        .collect()
}
