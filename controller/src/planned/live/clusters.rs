//! Copies by k-center clusters, after Sardellitti et al. Each content takes the number of clusters
//! that is cheapest by its own curve (Eq. 10), and each cluster keeps one copy if that pays.

use cairn_planner::InstanceLink;
use cairn_planner::replicas::{self, Instance, Options};

use super::costs::Costs;
use super::forecast::Wanted;
use super::placement::Placement;

const MAX_CLUSTERS: usize = 1000;

/// New heads would move every copy, so they stay until the links change.
#[derive(Default)]
pub(super) struct Clusters {
    links: Vec<InstanceLink>,
    /// For each number of clusters that is tried: all small ones, and then ever fewer.
    heads: Vec<Vec<String>>,
}

/// Each head with its members.
type Clustering = Vec<(usize, Vec<usize>)>;

impl Clusters {
    /// A cluster's copy goes to its head, or with `by_demand`, to the member that is nearest to the
    /// content's requests (Eq. 14).
    pub fn place<'a>(
        &mut self,
        costs: &'a Costs,
        standing: &Placement,
        by_demand: bool,
    ) -> Result<Placement<'a>, String> {
        let mut placement = Placement::empty(costs);
        let Some(first) = costs.contents.first() else { return Ok(placement) };
        self.follow(costs, first).map_err(|error| error.to_string())?;
        let clusterings: Vec<_> = self.heads.iter().map(|heads| gather(costs, heads)).collect();
        let curves: Vec<_> =
            costs.contents.iter().map(|wanted| curve(costs, wanted, &clusterings)).collect();
        let surcharge = fitting_surcharge(costs, &curves);
        let (mut free, mut proposed) = (placement.free.clone(), Vec::new());
        for (content, (wanted, curve)) in costs.contents.iter().zip(&curves).enumerate() {
            let (row, clusters) = best_clusters(curve, surcharge);
            for (head, members) in clusters.into_iter().map(|cluster| &clusterings[row][cluster]) {
                let units = |router| costs.units(wanted, router, wanted.packets);
                let has_room = |&router: &usize| {
                    Costs::can_hold(wanted, router) && units(router) <= free[router]
                };
                let remoteness = |router: usize| match by_demand {
                    true => transport(costs, wanted, router, members),
                    false => costs.distances[*head][router].into(),
                };
                let ranked = members
                    .iter()
                    .copied()
                    .filter(has_room)
                    .map(|router| (remoteness(router), router));
                if let Some((_, holder)) = ranked.min_by(|one, other| one.0.total_cmp(&other.0)) {
                    free[holder] -= units(holder);
                    proposed.push((content, holder));
                }
            }
        }
        placement.add_best(proposed, standing);
        placement.fill_up(standing);
        Ok(placement)
    }

    /// Clusters the part of the network that has the most wanted content's server.
    fn follow(&mut self, costs: &Costs, first: &Wanted) -> Result<(), cairn_planner::Error> {
        let network = costs.network;
        let server =
            first.to_servers.iter().position(|path| path.is_some_and(|path| path.links == 0));
        let part = network.paths_to(server);
        let is_in = |name: &str| network.number(name).is_some_and(|router| part[router].is_some());
        let (mut nodes, mut links) = network.describe(|_| 0);
        nodes.retain(|node| is_in(&node.name));
        links.retain(|link| is_in(&link.from));
        if links == self.links {
            return Ok(());
        }
        let shares = network.names.iter().zip(&costs.shares).filter(|entry| is_in(entry.0));
        let demand = shares.map(|(name, &share)| (name.to_string(), share)).collect();
        let max_replicas = Some(nodes.len().min(MAX_CLUSTERS));
        let instance = Instance { nodes, links, demand, max_replicas, ..Instance::default() };
        let rows = replicas::plan(&instance, &Options::default())?.curve;
        let counts =
            std::iter::successors(Some(rows.len()), |count| Some(count - count.div_ceil(10)));
        self.heads = counts
            .take_while(|&count| count > 0)
            .map(|count| rows[count - 1].heads.clone())
            .collect();
        self.links = instance.links;
        Ok(())
    }
}

fn gather(costs: &Costs, heads: &[String]) -> Clustering {
    let heads = heads.iter().filter_map(|name| costs.network.number(name));
    let mut clusters: Clustering = heads.map(|head| (head, Vec::new())).collect();
    for router in costs.routers() {
        let distance = |cluster: &(usize, _)| costs.distances[cluster.0][router];
        let nearest =
            clusters.iter_mut().min_by(|one, other| distance(one).total_cmp(&distance(other)));
        nearest.into_iter().for_each(|cluster| cluster.1.push(router));
    }
    clusters
}

/// The links that some routers' requests cross for each packet, to a copy or to a nearer server.
fn transport(costs: &Costs, wanted: &Wanted, holder: usize, members: &[usize]) -> f64 {
    let links = |router: usize| {
        f64::from(costs.distances[holder][router]).min(Costs::of_server(wanted, router))
    };
    members.iter().map(|&router| wanted.requests[router] * links(router)).sum()
}

/// For each clustering, what each cluster's copy saves for each packet, after its own cost.
type Curve = Vec<Vec<f32>>;

fn curve(costs: &Costs, wanted: &Wanted, clusterings: &[Clustering]) -> Curve {
    let saving = |(head, members): &(usize, Vec<usize>)| {
        let direct = |&router: &usize| wanted.requests[router] * Costs::of_server(wanted, router);
        let with_copy =
            transport(costs, wanted, *head, members) + costs.of_copy(wanted, *head, 1, true);
        (members.iter().map(direct).sum::<f64>() - with_copy) as f32
    };
    clusterings.iter().map(|clusters| clusters.iter().map(saving).collect()).collect()
}

/// The best clustering, and those of its clusters whose copies save over `surcharge`.
fn best_clusters(curve: &Curve, surcharge: f32) -> (usize, Vec<usize>) {
    let total =
        |row: usize| curve[row].iter().map(|saving| (saving - surcharge).max(0.0)).sum::<f32>();
    let totals = (0..curve.len()).map(|row| (total(row), row));
    let Some((_, row)) = totals.max_by(|one, other| one.0.total_cmp(&other.0)) else {
        return (0, Vec::new());
    };
    (row, (0..curve[row].len()).filter(|&cluster| curve[row][cluster] > surcharge).collect())
}

/// The least surcharge on a copy at which all copies fit.
fn fitting_surcharge(costs: &Costs, curves: &[Curve]) -> f32 {
    let copies_that_fit = |wanted: &Wanted| {
        let fit = |router| {
            costs.usable_room(router) as f64 / costs.units(wanted, router, wanted.packets) as f64
        };
        costs.routers().map(fit).sum::<f64>()
    };
    let room: Vec<_> = costs.contents.iter().map(copies_that_fit).collect();
    let overflows = |&surcharge: &f32| {
        let copies = curves.iter().map(|curve| best_clusters(curve, surcharge).1.len() as f64);
        copies.zip(&room).map(|(copies, room)| copies / room.max(1e-9)).sum::<f64>() > 1.0
    };
    let surcharges: Vec<_> = (0..250).map(|step| 0.5 * (1.1f32.powi(step) - 1.0)).collect();
    surcharges.get(surcharges.partition_point(overflows)).copied().unwrap_or(f32::INFINITY)
}
