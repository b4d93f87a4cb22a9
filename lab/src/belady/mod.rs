//! `belady`: store everything, and evict the packet whose next request is farthest away (Belady,
//! "A study of replacement algorithms for a virtual-storage computer", 1966). No eviction misses
//! less in a single cache that stores everything, if all packets take the same room.
//!
//! It is a strategy that ranks entries for the engine's `nrc`. Users can name it as an eviction too.

mod future;

use cairn_strategies::{Packet, Router, Strategy, StrategyKind, Value, Verdict};

pub(crate) use self::future::Foresight;
use self::future::Future;
use crate::error::{Error, Result};
use crate::scenario::Pace;
use crate::scenario::belady::NAME;
use crate::setup::{Role, Setup};

pub(crate) fn kind() -> StrategyKind {
    let summary =
        "Store everything, and evict what is needed last; one cache to a path, in sim only";
    StrategyKind::new(NAME, summary, |_| Ok(Belady(Future::default())))
        .prefers("nrc")
        .needs(|needs| needs.future_requests = true)
}

pub(crate) struct Belady(Future);

impl Belady {
    /// `nrc` keeps ranks as `f32`, which counts exactly only up to 2²⁴. Its bits count further.
    fn rank(next_request: Option<u32>) -> f64 {
        next_request.map_or(0.0, |place| f32::from_bits(f32::MAX.to_bits() - place).into())
    }
}

impl Strategy for Belady {
    fn on_interest(&mut self, router: &mut Router, interest: &Packet, _: &mut Vec<u8>) {
        let next_request = self.0.advance(interest.name);
        if let Some(id) = interest.entry {
            router.cache.set_rank(id, Self::rank(next_request));
        }
    }

    fn on_data(&mut self, router: &mut Router, data: &Packet, _: &mut Vec<u8>) -> Verdict {
        let rank = Self::rank(self.0.next_request(data.name));
        // A stale copy stays in its place.
        if let Some(entry) = router.cache.find(data.key) {
            router.cache.set_rank(entry.id, rank);
        }
        Verdict::StoreRanked { rank, value: Value::default() }
    }
}

fn runs_on(setup: &Setup, node: usize) -> bool {
    setup.nodes[node].capacity.units() > 0 && setup.nodes[node].strategies[0].1.name() == NAME
}

/// Refuses a run in which the Interests that reach `belady` cannot be known beforehand.
pub(crate) fn check(setup: &Setup) -> Result<()> {
    let by_prefix =
        || setup.scenario.prefixes.iter().filter_map(|prefix| prefix.1.strategy.as_ref());
    let refuse = |why: &str| Err(Error(format!("belady {why}")));
    if by_prefix().any(|spec| spec.name() == NAME) {
        return refuse("runs a whole cache; give it to the run or a node, not to a prefix");
    } else if !(0..setup.nodes.len()).any(|node| runs_on(setup, node)) {
        return Ok(());
    } else if by_prefix().next().is_some() {
        return refuse("runs a whole cache; remove the prefixes' own strategies");
    }
    check_one_cache_to_a_path(setup)?;
    if setup.pace != Pace::Concurrent(1) {
        refuse("needs one request at a time; leave out rate, timed and concurrency")
    } else if setup.links.iter().any(|link| link.impairments.loss > 0.0 || !link.outages.is_empty())
    {
        refuse("cannot foresee retransmissions; leave out loss and down")
    } else if setup.links.iter().any(|link| link.impairments.reorder > 0.0) {
        refuse("cannot foresee the order of Interests; leave out reorder")
    } else if setup.routers_ask() || setup.scenario.nodes.iter().any(|node| node.1.via.is_some()) {
        refuse("needs plain least-delay routes; leave out coded, via and planners")
    } else {
        Ok(())
    }
}

fn check_one_cache_to_a_path(setup: &Setup) -> Result<()> {
    let stores = |&node: &usize| {
        let router = &setup.nodes[node];
        router.role != Role::CutOff && router.stores
    };
    for lower in (0..setup.nodes.len()).filter(stores) {
        let mut uppers =
            setup.classes.iter().filter_map(|class| class.path(lower).skip(1).find(stores));
        if let Some(upper) = uppers.find(|&upper| runs_on(setup, lower) || runs_on(setup, upper)) {
            let [lower, upper] = [lower, upper].map(|node| &setup.topology.nodes[node].name);
            return Err(Error(format!(
                "belady is for a single cache, but {lower} and {upper} cache on one path; use \
                 --topology line:2, or --cache 0 --set node.{upper}.cache=SIZE, or --strategy offline"
            )));
        }
    }
    Ok(())
}
