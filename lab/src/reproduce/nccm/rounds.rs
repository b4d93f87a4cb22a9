//! Fig. 13: how fast Algorithm 2 converges.

use super::ROUNDS;
use super::costs::{ALGORITHM_2, Sample, extra_axis};
use crate::error::Result;
use crate::planning::NCCM;
use crate::reproduce::context::Context;
use crate::reproduce::plot::{Axis, Plot, Series};
use crate::reproduce::rules::{self, Side, number, percent};
use crate::reproduce::scenario_file::Override::{Set, Sweep};
use crate::reproduce::{Figure, Finding};

/// The contents, and the requests of each node. The paper's text gives only the last pair.
const SIZES: [(&str, &str); 3] = [("20", "4"), ("200", "10"), ("1000", "20")];

pub(super) fn figure(context: &Context) -> Result<Figure> {
    let (mut extra, mut seconds, mut sources) = (Vec::new(), Vec::new(), Vec::new());
    for (objects, per_node) in SIZES {
        let mut overrides = vec![Set("objects", objects), Set("per-node", per_node)];
        overrides
            .extend(context.if_quick(&[Set("seeds", "1"), Sweep("rounds", &["1", "4", "30"])]));
        let (runs, source) = context.plan(&NCCM, &ROUNDS, &overrides)?;
        let mut samples = Sample::all(&runs, "rounds");
        samples.retain(|sample| sample.method == ALGORITHM_2);
        let name = format!("{objects} contents");
        extra.push(Series::new(&name, samples.iter().map(|one| (one.x, one.extra()))));
        seconds.push(Series::new(&name, samples.iter().map(|one| (one.x, one.seconds))));
        sources.push(source);
    }
    let mut figure =
        Figure::new("13", "Algorithm 2's extra cost and time, by its rounds", &sources[0])
            .claim(
                "The extra cost falls with the rounds.",
                rules::trend(&Vec::from_iter(&extra), Side::Lower),
            )
            .claim("In most cases it converges within four rounds.", converges(&extra))
            .claim(
                "Larger instances take longer.",
                rules::ordering(Side::Lower, &Vec::from_iter(&seconds)).if_short(
"A content with one requester needs no solver here, and the larger instances have more of those."),
            )
            .claim(
                "With 1,000 contents and 20 requests for each node, it comes within 3% in 2.37 s.",
                comes_near(&extra[2], &seconds[2]),
            )
            .plot(Plot::lines(Axis::new("rounds"), extra_axis(), extra).titled("Extra cost"))
            .plot(
                Plot::lines(Axis::new("rounds"), Axis::new("run time").unit("s"), seconds)
                    .titled("Run time"),
            );
    figure.sources = sources;
    Ok(figure)
}

fn converges(extra: &[Series]) -> Finding {
    let ends = extra.iter().filter_map(|one| Some((&one.name, one.at(4.0)?, one.ends()?.1)));
    let each = ends.clone().map(|(name, early, last)| {
        format!("{} and {} for {name}", percent(early / 100.0), percent(last / 100.0))
    });
    let measured =
        format!("After 4 and 30 rounds the extra cost is {}.", Vec::from_iter(each).join(", "));
    let held = ends.filter(|(_, early, last)| early - last <= 1.0).count();
    let mut finding = rules::by_count(measured, held, extra.len());
    finding.why += " To have converged is to be within one percentage point of the last round.";
    finding
}

fn comes_near(extra: &Series, seconds: &Series) -> Finding {
    let near = extra.points.iter().find(|point| point.y < 3.0);
    match near.and_then(|point| Some((point.x, seconds.at(point.x)?))) {
        Some((rounds, time)) => {
            let measured = format!(
                "It is within 3% after {rounds} rounds, which take {} s here.",
                number(time)
            );
            rules::by_count(measured, 1 + usize::from(time <= 2.37), 2)
        }
        None => {
            let last = percent(extra.ends().unwrap_or_default().1 / 100.0);
            rules::by_count(format!("It ends {last} above the bound."), 0, 2)
        }
    }
}
