//! `cairn demo`

use anyhow::Result;
use cairn_strategies::Registry;

use crate::output::{self, Format, table};
use crate::signal;

#[derive(clap::Args)]
pub struct Args {
    #[command(flatten)]
    format: Format,
}

pub async fn run(args: Args) -> Result<()> {
    output::note(
        "A tree of 15 forwarders on loopback UDP, 50 packets to a cache; 5,000 requests for 2,000 names, Zipf 0.9.",
    );
    let binary = std::env::current_exe()?;
    let mut runs = Vec::new();
    for kind in Registry::default().strategies() {
        runs.push(
            signal::unless_interrupted(async { Ok(cairn_lab::demo(&binary, kind.name).await?) })
                .await?,
        );
    }
    args.format.print(&serde_json::json!({"runs": runs}), || {
        let rows = runs.iter().map(|run| {
            let [hits, hops, load] = [run.hit_ratio, run.mean_hops, run.origin_load]
                .map(|figure| format!("{figure:.3}"));
            [run.strategy.clone(), hits, hops, load]
        });
        table(&["strategy", ">hit ratio", ">mean hops", ">origin load"], rows)
    })
}
