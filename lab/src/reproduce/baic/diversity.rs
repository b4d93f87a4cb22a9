//! Fig. 10: how the routers' content diversity is distributed.

use super::curves::{BAIC, cache, name};
use crate::reproduce::Figure;
use crate::reproduce::plot::{Axis, Plot, Series};
use crate::reproduce::rules::Side::Lower;
use crate::reproduce::rules::{self, percent};
use crate::reproduce::sweep::Sweep;
use crate::results::Run;

pub(super) fn diversity(runs: &Sweep) -> Figure {
    let runs = runs.only(|run| run.eviction == "lfu");
    let mut sizes: Vec<_> = runs.runs.iter().filter_map(cache).collect();
    sizes.dedup();
    let mut figure = Figure::new("10", "Content diversity of the routers", &runs.source);
    for &size in &sizes {
        let of_size = runs.only(|run| cache(run) == Some(size)).runs;
        let most = of_size.iter().flat_map(diversities).fold(0.0, f64::max);
        // Ten steps pass the most that any router has. A step has one digit, as it labels the axis.
        let digit = 10f64.powf((most.max(1e-9) / 10.0).log10().floor());
        let step = (most / 10.0 / digit).ceil() * digit;
        let curve = |run: &Run| {
            let limits = (0..=10).map(|steps| step * f64::from(steps));
            Series::new(
                &name(run),
                limits.map(|limit| (limit * 100.0, share_within(run, limit) * 100.0)),
            )
        };
        let x = Axis::new("content diversity ratio").unit("%");
        let y = Axis::new("routers with at most that").unit("%");
        let plot = Plot::lines(x, y, of_size.iter().map(curve).collect());
        figure = figure.plot(plot.titled(&format!("Caches of {size} contents")));
    }
    let baic = runs.only(|run| name(run) == BAIC);
    let mean = |run: &Run| Some(diversities(run).sum::<f64>() / diversities(run).count() as f64);
    let means = baic.series(name, cache, mean);
    let cause =
        "A router holds no more than its cache does, which is a small share of the contents.";
    if let Some(smallest) = baic.runs.first() {
        let [low, middle] = [0.4, 0.6].map(|limit| share_within(smallest, limit));
        let measured = format!(
            "With the smallest caches {} and {} are, and the highest ratio is {}.",
            percent(low),
            percent(middle),
            percent(diversities(smallest).fold(0.0, f64::max))
        );
        figure = figure.claim(
            "With small caches, about 40% of BAIC's routers are under a ratio of 40%, and 80% under 60%.",
            rules::near(measured, &[(low, 0.4), (middle, 0.8)], 0.25).if_short(cause),
        );
    }
    figure.claim(
        "BAIC's diversity falls with large caches.",
        rules::trend(&means.iter().collect::<Vec<_>>(), Lower).if_short(
            "Each router is given as many labels as fit, so it holds more in a larger cache.",
        ),
    )
}

/// Of the routers that have a cache.
fn diversities(run: &Run) -> impl Iterator<Item = f64> {
    run.nodes.values().filter(|node| !node.origin).filter_map(|node| node.content_diversity)
}

fn share_within(run: &Run, limit: f64) -> f64 {
    diversities(run).filter(|&ratio| ratio <= limit).count() as f64
        / diversities(run).count() as f64
}
