//! Replicas as orders: the heads pin a content, and their clusters route to them.

use cairn_planner::Graph;
use cairn_planner::replicas::{Instance, Plan};
use cairn_tlv::NameBuf;

use super::builder::OrdersBuilder;

pub(super) fn enter(
    builder: &mut OrdersBuilder,
    instance: &Instance,
    plan: &Plan,
    contents: &[NameBuf],
) {
    let Ok(graph) = Graph::new(&instance.nodes, &instance.links) else { return };
    // A little for each link, so that even free ones lead nearer.
    let length = |arc: usize| instance.links[arc / 2].cost + 1e-6;
    let mut distances = vec![f64::INFINITY; instance.nodes.len()];
    for head in plan.clusters.keys().filter_map(|head| graph.number(head, String::new).ok()) {
        distances
            .iter_mut()
            .zip(graph.distances(head, length))
            .for_each(|(least, distance)| *least = least.min(distance));
    }
    for (node, arcs) in graph.outgoing.iter().enumerate() {
        let (name, onward) =
            (&instance.nodes[node].name, |arc: usize| length(arc) + distances[graph.arcs[arc].to]);
        let best =
            arcs.iter().copied().min_by(|&one, &other| onward(one).total_cmp(&onward(other)));
        let nearer = distances.iter().filter(|&&other| other < distances[node]).count() as u16;
        for content in contents {
            match best.filter(|_| nearer > 0) {
                Some(arc) => {
                    builder.route(name, content, &instance.nodes[graph.arcs[arc].to].name, nearer)
                }
                None => builder.pin_whole(name, content),
            }
        }
    }
}
