// Places a network's nodes in the plane. The same network always gets the same places.

const MOST_RELAXED = 700;

// Breadth first from each start in turn: every node's depth, and the tree that this makes.
function explore(neighbours, starts) {
  const depth = new Int32Array(neighbours.length).fill(-1), parent = depth.slice(), order = [];
  for (const start of starts) {
    if (depth[start] >= 0) continue;
    depth[start] = 0;
    for (let next = order.push(start) - 1; next < order.length; next++) {
      for (const other of neighbours[order[next]]) {
        if (depth[other] >= 0) continue;
        [depth[other], parent[other]] = [depth[order[next]] + 1, order[next]];
        order.push(other);
      }
    }
  }
  return { depth, parent, order };
}

// Rings around the origin; each branch gets an angle in step with its leaves.
function rings(neighbours, origins) {
  const { depth, parent, order } = explore(neighbours, [...origins, ...neighbours.keys()]);
  const [leaves, taken] = [new Map(), new Map([[-1, 0]])];
  for (const node of order.toReversed()) {
    leaves.set(node, leaves.get(node) ?? 1);
    leaves.set(parent[node], (leaves.get(parent[node]) ?? 0) + leaves.get(node));
  }
  const offset = order.filter((node) => parent[node] < 0).length > 1 ? 1 : 0, places = [];
  for (const node of order) {
    const start = taken.get(parent[node]);
    taken.set(node, start).set(parent[node], start + leaves.get(node));
    const angle = (2 * Math.PI * (start + leaves.get(node) / 2)) / leaves.get(-1);
    places[node] = [Math.cos(angle), Math.sin(angle)].map((part) => part * (depth[node] + offset));
  }
  return places;
}

// Stress majorisation: moves nodes until their distances on the page match those in hops.
function relax(places, neighbours) {
  const hops = neighbours.map((_, node) => explore(neighbours, [node]).depth);
  const apart = 2 + largest(hops.map(largest));
  for (let round = 0; round < 120; round++) {
    places.forEach((own, node) => {
      let [x, y, weights] = [0, 0, 0];
      places.forEach((other, index) => {
        if (index === node) return;
        const wanted = hops[node][index] < 0 ? apart : hops[node][index], weight = wanted ** -2;
        const [dx, dy] = [own[0] - other[0], own[1] - other[1]], stretch = wanted / (Math.sqrt(dx * dx + dy * dy) || 1);
        x += weight * (other[0] + dx * stretch);
        y += weight * (other[1] + dy * stretch);
        weights += weight;
      });
      if (weights > 0) [own[0], own[1]] = [x / weights, y / weights];
    });
  }
}

// Turns the long side of the network to the horizontal, and fits it into the box.
function fit(places, [left, top, width, height]) {
  const centre = [0, 1].map((axis) => places.reduce((sum, place) => sum + place[axis], 0) / places.length);
  const moment = (a, b) => places.reduce((sum, place) => sum + (place[a] - centre[a]) * (place[b] - centre[b]), 0);
  const angle = Math.atan2(2 * moment(0, 1), moment(0, 0) - moment(1, 1)) / 2;
  const turned = places.map(([x, y]) => [x * Math.cos(angle) + y * Math.sin(angle), y * Math.cos(angle) - x * Math.sin(angle)]);
  const [low, high] = [smallest, largest].map((end) => [0, 1].map((axis) => end(turned.map((place) => place[axis]))));
  const across = width / Math.max(high[0] - low[0], 1), down = Math.min(across, height / Math.max(high[1] - low[1], 0.01));
  const used = (high[1] - low[1]) * down;
  return { places: turned.map(([x, y]) => [left + (x - low[0]) * across, top + (y - low[1]) * down]), height: used };
}

function layOut(count, links, origins, box) {
  const neighbours = Array.from({ length: count }, () => []);
  for (const [a, b] of links) {
    neighbours[a].push(b);
    neighbours[b].push(a);
  }
  const places = rings(neighbours, origins);
  if (count <= MOST_RELAXED) relax(places, neighbours);
  return fit(places, box);
}
