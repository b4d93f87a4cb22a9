//! A router's list of labels: what fits on it, and whether a new one is worth sending.

use cairn_strategies::Capacity;
use cairn_tlv::control::{self, MAX_ORDERS, Orders};
use hashbrown::HashSet;

use super::features::RouterFeatures;
use crate::history::{History, Pair};

/// The bytes of the packets that fetch orders, apart from the list.
const ORDERS_OVERHEAD: usize = 300;

/// The names that a router was last sent.
#[derive(Default)]
pub(super) struct Labels(HashSet<Box<[u8]>>);

impl Labels {
    /// Orders with the `matching` pairs, best first. After a router's first labels, `None` unless
    /// the last epoch's misses of the new ones fetched more bytes than the orders take.
    pub fn revise(
        &mut self,
        mut matching: Vec<&Pair>,
        history: &History,
        router: &RouterFeatures,
    ) -> Option<Orders> {
        // The rest of the orders needs room too.
        let mut bytes = 1 << 20;
        matching.retain(|pair| {
            bytes += history.content(pair).name().as_bytes().len() + 6;
            bytes <= MAX_ORDERS
        });
        let is_new = |pair: &&&Pair| !self.0.contains(history.content(pair).name().as_bytes());
        let saved = |pair: &&Pair| {
            let (content, recent) = (history.content(pair), router.recent(pair));
            // The first request misses with a label too.
            let misses = f64::from(recent.interests - recent.hits) - f64::from(content.packets);
            misses.max(0.0) * f64::from(content.packet_size)
        };
        let saving: f64 = matching.iter().filter(is_new).map(saved).sum();
        let mut names: Vec<_> = matching.iter().map(|pair| history.content(pair).name()).collect();
        names.sort_unstable();
        let list = control::put_names(names.iter().copied());
        let is_first = self.0.is_empty() && !names.is_empty();
        if !is_first && saving < (list.len() + ORDERS_OVERHEAD) as f64 {
            return None;
        }
        self.0 = names.iter().map(|name| name.as_bytes().into()).collect();
        Some(Orders { labels: Some(list.into()), ..Orders::default() })
    }
}

/// Best first. Those that are too large for the room that is left are passed over.
pub(super) fn best_that_fit<'a>(
    mut scored: Vec<(f64, &'a Pair)>,
    history: &History,
    capacity: Capacity,
) -> Vec<(f64, &'a Pair)> {
    let order = |one: &(f64, &Pair), other: &(f64, &Pair)| {
        other.0.total_cmp(&one.0).then(one.1.content.cmp(&other.1.content))
    };
    let (mut room, mut best, mut rest) = (capacity.units(), Vec::new(), &mut scored[..]);
    // Most often a few fill the cache, so the rest need no sorting.
    while room > 0 && !rest.is_empty() {
        let count = (room as usize).max(best.len()).max(rest.len() / 8).min(rest.len());
        rest.select_nth_unstable_by(count - 1, order);
        let (next, later) = rest.split_at_mut(count);
        next.sort_unstable_by(order);
        for &ranked in &*next {
            if let Some(left) = room.checked_sub(history.content(ranked.1).cost(capacity).max(1)) {
                room = left;
                best.push(ranked);
            }
        }
        rest = later;
    }
    best
}
