//! Betweenness centrality, by Brandes's algorithm.

/// For each node, the number of shortest paths through it, by hop count. Equal paths share the
/// credit. `neighbours` is as [`Topology::neighbours`](super::Topology::neighbours) gives it.
pub(crate) fn betweenness(
    neighbours: &[Vec<(usize, usize)>],
    stopped: impl Fn() -> bool,
) -> Vec<f64> {
    let nodes = neighbours.len();
    let (mut centrality, mut order) = (vec![0.0; nodes], Vec::with_capacity(nodes));
    for source in (0..nodes).take_while(|_| !stopped()) {
        let (mut depth, mut paths, mut credit) =
            (vec![u32::MAX; nodes], vec![0.0f64; nodes], vec![0.0; nodes]);
        (depth[source], paths[source]) = (0, 1.0);
        order.clear();
        order.push(source);
        let mut visited = 0;
        while let Some(&node) = order.get(visited) {
            visited += 1;
            for &(next, _) in &neighbours[node] {
                if depth[next] == u32::MAX {
                    depth[next] = depth[node] + 1;
                    order.push(next);
                }
                if depth[next] == depth[node] + 1 {
                    paths[next] += paths[node];
                }
            }
        }
        for &node in order[1..].iter().rev() {
            for &(before, _) in
                neighbours[node].iter().filter(|other| depth[other.0] + 1 == depth[node])
            {
                credit[before] += paths[before] / paths[node] * (1.0 + credit[node]);
            }
            // Each pair of ends is met from both sides.
            centrality[node] += credit[node] / 2.0;
        }
    }
    centrality
}
