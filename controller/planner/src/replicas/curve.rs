//! The heads for each count: the least radius of three starts, and then the least cost within it.

use rand::SeedableRng;
use rand_pcg::Pcg64;

use super::{Deadline, Distances, Heads, covers};

/// The nodes that each of a row's searches may look at, summed over all rows.
const EFFORT: usize = 300_000_000;
/// Single swaps can get stuck, so a network small enough has its best heads shaken this often.
const MOST_SHAKES: usize = 12;

/// Gives 1 head, then 2, up to `rows`. The cost has several dips, so no count is skipped.
pub fn trace<'a>(
    distances: &'a Distances,
    demand: &'a [f64],
    rows: usize,
    deadline: Deadline,
) -> impl Iterator<Item = Heads<'a>> {
    let tries = EFFORT / (rows * demand.len());
    let shakes = (tries / (32 * demand.len())).min(MOST_SHAKES);
    let mut random = Pcg64::seed_from_u64(0);
    let none = Heads::new(distances, demand);
    let (mut covering, mut spread, mut previous) = (none.clone(), none.clone(), none.clone());
    covers::by_count(distances, rows, deadline).into_iter().enumerate().map(move |(row, cover)| {
        let cover = cover.map(|nodes| {
            let mut heads = none.clone();
            nodes.into_iter().for_each(|node| heads.add(node));
            heads
        });
        for heads in [&mut covering, &mut previous] {
            if row == 0 || deadline.has_passed() {
                heads.add_farthest();
            } else {
                heads.add_most_saving();
            }
        }
        if let Some(cover) = cover.filter(|cover| cover.radius() <= covering.radius()) {
            covering = cover;
        }
        // Farthest-first is seldom the best start, but it alone is proven to stay within twice the
        // least radius.
        spread.add_farthest();
        let tightest = if spread.radius() < covering.radius() { &spread } else { &covering };
        let radius = tightest.radius().min(previous.radius());

        previous.improve(radius, tries, deadline);
        let challenge = |best: &mut Heads<'a>, mut start: Heads<'a>| {
            start.improve(radius, tries, deadline);
            let rank = |heads: &Heads| (heads.radius() > radius, heads.transport(), heads.radius());
            if rank(&start) < rank(best) {
                *best = start;
            }
        };
        challenge(&mut previous, tightest.clone());
        for _ in 0..shakes {
            let start = previous.shaken(&mut random);
            challenge(&mut previous, start);
        }
        let mut tighter = previous.clone();
        tighter.improve(previous.radius().next_down(), tries, deadline);
        if tighter.radius() < previous.radius() && tighter.transport() <= previous.transport() {
            previous = tighter;
        }
        previous.clone()
    })
}
