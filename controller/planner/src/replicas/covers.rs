//! Few heads that bring every node within a radius: a dominating set, by a scoring heuristic.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{Deadline, Distances};

/// Roughly the pairs of nodes that the evenly spread radii may look at, all told.
const EFFORT: usize = 30_000_000;
const FEWEST_RADII: usize = 32;

/// Item n has the n + 1 heads of least radius that were found, if that count ever came up.
pub fn by_count(distances: &Distances, most: usize, deadline: Deadline) -> Vec<Option<Vec<usize>>> {
    let (centre, reach) = distances.centre();
    let radii = distances.distinct(reach);
    let mut best = vec![None; most];
    best[0] = Some((radii.len() - 1, vec![centre]));
    let mut probe = |index: usize| {
        let [forward, backward] = [false, true].map(|way| cover(distances, radii[index], way));
        let heads = if backward.len() < forward.len() { backward } else { forward };
        let count = heads.len();
        if let Some(kept) = best.get_mut(count - 1)
            && kept.as_ref().is_none_or(|kept| index < kept.0)
        {
            *kept = Some((index, heads));
        }
        count.min(most + 1)
    };

    // The count does not fall steadily with the radius, so a small network has every radius tried.
    // A large one has an even spread tried, and then bisection wherever the count changes.
    let stride = radii.len().div_ceil((EFFORT / distances.nodes().pow(2)).max(FEWEST_RADII));
    let mut spans = vec![((0, probe(0)), (radii.len() - 1, 1))];
    while let Some((low, high)) = spans.pop().filter(|_| !deadline.has_passed()) {
        let width = high.0 - low.0;
        if width > stride || (width > 1 && low.1 > high.1) {
            let middle = (low.0 + width / 2, probe(low.0 + width / 2));
            spans.extend([(low, middle), (middle, high)]);
        }
    }
    best.into_iter().map(|kept| kept.map(|kept| kept.1)).collect()
}

/// Rules nodes out as heads, those that cover least first, and keeps one only when it is some
/// node's last chance. `backward` breaks ties the other way round.
fn cover(distances: &Distances, radius: f64, backward: bool) -> Vec<usize> {
    let near: Vec<_> = (0..distances.nodes()).map(|node| distances.within(node, radius)).collect();
    // How many nodes could still cover each one; 0 once it is covered.
    let mut chances: Vec<_> = near.iter().map(|near| near.len()).collect();
    let mut scores = chances.clone();
    let entry =
        |score: usize, node: usize| Reverse((score, if backward { !node } else { node }, node));
    let mut waiting: BinaryHeap<_> =
        (0..near.len()).map(|node| entry(scores[node], node)).collect();
    let mut heads = Vec::new();
    while let Some(Reverse((score, _, node))) = waiting.pop() {
        if score < scores[node] {
            // Scores only rise, so an entry can be put right when it comes up.
            waiting.push(entry(scores[node], node));
        } else if near[node].iter().any(|&other| chances[other] == 1) {
            heads.push(node);
            near[node].iter().for_each(|&other| chances[other] = 0);
        } else {
            for &other in near[node] {
                if chances[other] > 0 {
                    chances[other] -= 1;
                    scores[other] += 1;
                }
            }
        }
    }
    heads
}
