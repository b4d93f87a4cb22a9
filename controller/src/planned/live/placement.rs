//! A set of copies, with what it saves when each request goes to the nearest one by itself.

use std::collections::{BTreeMap, BinaryHeap};

use cairn_tlv::NameBuf;

use super::coded::Coded;
use super::costs::Costs;
use super::forecast::Wanted;
use crate::planned::builder::{OrdersBuilder, share};

/// A copy is fetched ahead if so many requests are expected at its own router, so that it is all but
/// sure to be needed.
const PREFETCH_REQUESTS: f64 = 4.0;

/// A placement by names, which outlasts an epoch's numbering.
#[derive(Default)]
pub(super) struct Copies {
    whole: BTreeMap<NameBuf, Vec<String>>,
    coded: BTreeMap<NameBuf, Coded<String>>,
    /// By router, the units that they take.
    used: BTreeMap<String, u64>,
}

#[derive(Clone)]
pub(super) struct Placement<'a> {
    costs: &'a Costs<'a>,
    /// By content, like the next two.
    pub holders: Vec<Vec<usize>>,
    pub coded: Vec<Option<Coded>>,
    /// What one packet costs each router, by way of the nearest copy or server.
    reach: Vec<Vec<f32>>,
    /// By router.
    pub free: Vec<u64>,
    /// Against no plan, after all costs.
    pub saving: f64,
}

impl<'a> Placement<'a> {
    pub fn empty(costs: &'a Costs) -> Self {
        let reach = costs.contents.iter().map(|wanted| {
            costs.routers().map(|router| Costs::of_server(wanted, router) as f32).collect()
        });
        Self {
            costs,
            holders: vec![Vec::new(); costs.contents.len()],
            coded: vec![None; costs.contents.len()],
            reach: reach.collect(),
            free: costs.routers().map(|router| costs.usable_room(router)).collect(),
            saving: 0.0,
        }
    }

    /// An earlier plan under the new forecast. It pays for the room of what nobody wants any more.
    pub fn of_copies(costs: &'a Costs, copies: &Copies) -> Self {
        let (mut placement, number) =
            (Self::empty(costs), |name: &String| costs.network.number(name));
        for (content, wanted) in costs.contents.iter().enumerate() {
            for holder in copies.whole.get(&wanted.name).into_iter().flatten().filter_map(number) {
                placement.add(content, holder, true);
            }
            if let Some(coded) =
                copies.coded.get(&wanted.name).and_then(|coded| coded.renamed(number))
            {
                placement.add_coded(content, coded, true);
            }
        }
        for (router, used) in
            copies.used.iter().filter_map(|(name, used)| Some((number(name)?, used)))
        {
            placement.saving -= costs.of_room(router, used.saturating_sub(placement.used(router)));
        }
        placement
    }

    pub fn into_copies(self) -> Copies {
        let (network, mut copies) = (self.costs.network, Copies::default());
        let name = |&router: &usize| Some(network.names[router].to_owned());
        copies.used = self
            .costs
            .routers()
            .filter_map(|router| Some((name(&router)?, self.used(router))))
            .collect();
        for ((wanted, holders), coded) in
            self.costs.contents.iter().zip(self.holders).zip(self.coded)
        {
            copies
                .coded
                .extend(coded.and_then(|coded| Some((wanted.name.clone(), coded.renamed(name)?))));
            copies.whole.extend(
                (!holders.is_empty()).then(|| (wanted.name.clone(), network.names_of(holders))),
            );
        }
        copies
    }

    /// Adds whole copies from among the pairs of a content and a router, those first that save most
    /// for their room, while any pays. The `standing` ones take part, and need no filling.
    pub fn add_best(
        &mut self,
        proposed: impl IntoIterator<Item = (usize, usize)>,
        standing: &Placement,
    ) {
        let held = standing.holders.iter().enumerate();
        let held = held
            .flat_map(|(content, holders)| holders.iter().map(move |&holder| (content, holder)));
        let is_held =
            |(content, router): (usize, usize)| standing.holders[content].contains(&router);
        // The bits of a positive number sort as it does.
        let rank = |placement: &Self, (content, router)| {
            let wanted: &Wanted = &placement.costs.contents[content];
            let saving = placement.saving_of(content, router, is_held((content, router)))?;
            let room = placement.costs.units(wanted, router, wanted.packets) as f64;
            (saving > 0.0).then(|| ((saving / room).to_bits(), (content, router)))
        };
        let mut queue: BinaryHeap<_> =
            held.chain(proposed).filter_map(|pair| rank(self, pair)).collect();
        // A copy only ever loses worth as others come, so most need no second look.
        while let Some((_, pair)) = queue.pop() {
            match rank(self, pair) {
                Some(fresh) if queue.peek().is_some_and(|next| next.0 > fresh.0) => {
                    queue.push(fresh)
                }
                Some(_) => self.add(pair.0, pair.1, is_held(pair)),
                None => {}
            }
        }
    }

    /// Gives the room that a proposal has left to any copies that pay.
    pub fn fill_up(&mut self, standing: &Placement) {
        let costs = self.costs;
        let pairs = |content| costs.routers().map(move |router| (content, router));
        self.add_best((0..costs.contents.len()).flat_map(pairs), standing);
    }

    /// Takes the content as coded parts, if they fit.
    pub fn add_coded(&mut self, content: usize, coded: Coded, is_held: bool) {
        let (costs, wanted) = (self.costs, &self.costs.contents[content]);
        let packets = |share: f64| Coded::packets(wanted, share);
        let units = |&(holder, share): &(usize, f64)| costs.units(wanted, holder, packets(share));
        if coded.parts.iter().any(|part| units(part) > self.free[part.0]) {
            return;
        }
        self.saving += coded.saving(costs, wanted);
        for part in &coded.parts {
            self.free[part.0] -= units(part);
            self.saving -= costs.of_copy(wanted, part.0, packets(part.1), is_held);
        }
        self.coded[content] = Some(coded);
    }

    /// Pins the copies, and leads routers to them where that pays for the order.
    pub fn enter(&self, builder: &mut OrdersBuilder, prefetches: bool) {
        let (costs, names) = (self.costs, &self.costs.network.names);
        builder.fill_pins_in_passing();
        for (content, wanted) in costs.contents.iter().enumerate() {
            let (holders, coded) = (&self.holders[content], &self.coded[content]);
            if let Some(Coded { parts, draws }) = coded {
                parts.iter().for_each(|&(holder, part)| {
                    builder.pin(names[holder], &wanted.name, share(part, 1))
                });
                for &(by, via, part) in draws {
                    builder.draw(names[by], &wanted.name, names[via], share(part, 1));
                }
            }
            for &holder in holders {
                builder.pin_whole(names[holder], &wanted.name);
                if prefetches && wanted.requests[holder] >= PREFETCH_REQUESTS {
                    builder.prefetch(names[holder], &wanted.name);
                }
            }
            if !holders.is_empty() {
                self.enter_routes(builder, content);
            }
        }
    }

    fn enter_routes(&self, builder: &mut OrdersBuilder, content: usize) {
        let (costs, names) = (self.costs, &self.costs.network.names);
        let (wanted, reach) = (&costs.contents[content], &self.reach[content]);
        let mut paths = costs.network.paths_to(self.holders[content].iter().copied());
        let pays = |&router: &usize| {
            let saved = Costs::of_server(wanted, router) - f64::from(reach[router]);
            wanted.requests[router] * wanted.packets as f64 * saved > costs.of_row(wanted, router)
        };
        for mut router in costs.routers().filter(pays).collect::<Vec<_>>() {
            while let Some(path) = paths[router].take().filter(|path| path.links > 0) {
                builder.route(names[router], &wanted.name, names[path.next], path.links);
                router = path.next;
            }
        }
    }

    fn used(&self, router: usize) -> u64 {
        self.costs.usable_room(router) - self.free[router]
    }

    /// Of one more whole copy, if it can be added.
    fn saving_of(&self, content: usize, holder: usize, is_held: bool) -> Option<f64> {
        let (costs, wanted, reach) =
            (self.costs, &self.costs.contents[content], &self.reach[content]);
        let fits = costs.units(wanted, holder, wanted.packets) <= self.free[holder];
        (fits && Costs::can_hold(wanted, holder) && self.coded[content].is_none()).then_some(())?;
        let through = costs.through(wanted, holder).zip(reach).enumerate();
        let saved = through.filter(|(_, (new, old))| new < old).map(|(router, (new, &old))| {
            let saved = wanted.requests[router] * wanted.packets as f64 * f64::from(old - new);
            let needs_route =
                router != holder && f64::from(old) == Costs::of_server(wanted, router);
            if needs_route { (saved - costs.of_row(wanted, router)).max(0.0) } else { saved }
        });
        Some(saved.sum::<f64>() - costs.of_copy(wanted, holder, wanted.packets, is_held))
    }

    fn add(&mut self, content: usize, holder: usize, is_held: bool) {
        let Some(saving) = self.saving_of(content, holder, is_held) else { return };
        let wanted = &self.costs.contents[content];
        self.saving += saving;
        self.free[holder] -= self.costs.units(wanted, holder, wanted.packets);
        self.holders[content].push(holder);
        for (old, new) in self.reach[content].iter_mut().zip(self.costs.through(wanted, holder)) {
            *old = old.min(new);
        }
    }
}
