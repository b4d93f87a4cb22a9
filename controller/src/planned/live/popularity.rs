//! Each content's share of the coming requests, in the whole network.
//!
//! Counts are smoothed over epochs with three memories, and the one that has foretold the requests
//! best is used. Its shares are then cut to what contents of the same rank turned out to draw in
//! the next epoch, and by how much of that was left in the one after. So a lucky count, or a content
//! whose time is passing, earns no copy.

use crate::history::History;

/// What is left of a count after an epoch, for the memories after the history's own.
const SHORTER_MEMORIES: [f32; 2] = [0.5, 0.0];
/// A shorter memory is noisier, so it must have done this much better.
const SWITCHING_MARGIN: f64 = 1.03;
/// Ranks are judged in bands that double in width.
const BANDS: usize = 14;
/// What is left of a band's record after an epoch.
const RECORD_KEPT: f64 = 0.6;
/// A band counts as having had this many requests foretold rightly.
const PRIOR_REQUESTS: f64 = 3.0;
/// The share of an epoch's popularity that lasts into the next, until that has been seen.
const ASSUMED_PERSISTENCE: f64 = 0.75;

/// Aged sums of requests.
#[derive(Default, Clone, Copy)]
struct Record {
    foretold: f64,
    came: f64,
}

impl Record {
    fn add(&mut self, foretold: f64, came: f64) {
        self.foretold = self.foretold * RECORD_KEPT + foretold;
        self.came = self.came * RECORD_KEPT + came;
    }

    /// The share of what is foretold that comes, which is `prior` with nothing to go by.
    fn trust(self, prior: f64) -> f64 {
        ((self.came + prior * PRIOR_REQUESTS) / (self.foretold + PRIOR_REQUESTS)).min(1.0)
    }

    /// As [`Record::trust`], but a shortfall that chance explains does not count.
    fn persistence(self) -> f64 {
        Self { came: self.came + 1.5 * self.foretold.sqrt(), ..self }.trust(ASSUMED_PERSISTENCE)
    }
}

#[derive(Default, Clone, Copy)]
struct Band {
    /// The next epoch against the counts, and the one after against the next.
    next: Record,
    later: Record,
    /// The share of the last epoch's requests that the ranking before it had here.
    last_share: f64,
}

#[derive(Default)]
struct Memory {
    /// Requests, by the content's number.
    counts: Vec<f32>,
    total: f64,
    /// The most requested first.
    ranked: Vec<u32>,
    ranked_before: Vec<u32>,
    bands: [Band; BANDS],
}

fn band_of(rank: usize) -> usize {
    (rank + 1).ilog2() as usize
}

impl Memory {
    fn judge(&mut self, newest: &[f32], total: f64) {
        let by_band = |ranked: &[u32], counts: &[f32]| {
            let mut sums = [0.0; BANDS];
            for (rank, &id) in ranked.iter().enumerate() {
                sums[band_of(rank)] += f64::from(counts.get(id as usize).copied().unwrap_or(0.0));
            }
            sums
        };
        let counted = by_band(&self.ranked, &self.counts);
        let [next, later] = [&self.ranked, &self.ranked_before].map(|ids| by_band(ids, newest));
        for (number, band) in self.bands.iter_mut().enumerate() {
            band.next.add(counted[number] / self.total.max(1e-9) * total, next[number]);
            band.later.add(band.last_share * total, later[number]);
            band.last_share = next[number] / total.max(1e-9);
        }
    }

    fn add(&mut self, (newest, total): (&[f32], f64), kept: f32, history: &History) {
        self.counts.resize(newest.len(), 0.0);
        for (id, (count, new)) in self.counts.iter_mut().zip(newest).enumerate() {
            // A forgotten content's number goes to another.
            *count = if history.contents.contains(id) { *count * kept + new } else { 0.0 };
        }
        self.total = self.total * f64::from(kept) + total;
        self.ranked_before = std::mem::take(&mut self.ranked);
        let counts = &self.counts;
        let order = |&one: &u32, &other: &u32| {
            counts[other as usize].total_cmp(&counts[one as usize]).then(one.cmp(&other))
        };
        self.ranked = (0..counts.len() as u32).filter(|&id| counts[id as usize] > 0.0).collect();
        let most = (1 << BANDS) - 1;
        if self.ranked.len() > most {
            self.ranked.select_nth_unstable_by(most, order);
            self.ranked.truncate(most);
        }
        self.ranked.sort_unstable_by(order);
    }

    /// The hits that its ranking would have brought, summed over cache sizes that double.
    fn merit(&self) -> f64 {
        self.bands
            .iter()
            .zip(0..)
            .map(|(band, number)| band.next.came * (BANDS - number) as f64)
            .sum()
    }
}

#[derive(Default)]
pub(super) struct Popularity([Memory; 3]);

impl Popularity {
    /// `newest` has the last epoch's requests for each of the history's contents.
    pub fn learn(&mut self, newest: &[f32], history: &History) {
        let total = newest.iter().copied().map(f64::from).sum();
        let memories = [history.retention].into_iter().chain(SHORTER_MEMORIES);
        for (memory, kept) in self.0.iter_mut().zip(memories) {
            memory.judge(newest, total);
            memory.add((newest, total), kept, history);
        }
    }

    /// Contents by their numbers, the most popular first. Where a rank has no record yet, a count
    /// of up to `floor` is taken for chance.
    pub fn shares(&self, floor: f64) -> impl Iterator<Item = (u32, f64)> {
        let is_better = |new: &Memory, best: &Memory| new.merit() > best.merit() * SWITCHING_MARGIN;
        let best = self
            .0
            .iter()
            .fold(&self.0[0], |best, new| if is_better(new, best) { new } else { best });
        best.ranked.iter().enumerate().map(move |(rank, &id)| {
            let (count, band) = (f64::from(best.counts[id as usize]), best.bands[band_of(rank)]);
            // Orders come late in the next epoch, and may stand through far longer ones.
            let trust =
                band.next.trust((1.0 - floor / count).max(0.0)) * band.later.persistence().powi(4);
            (id, count / best.total * trust)
        })
    }
}
