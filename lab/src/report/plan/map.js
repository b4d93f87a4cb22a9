// A plan on its network. The nodes keep their places, whichever part of the plan is shown.

const ASKS = "#009e73", SENT = "#39424f", IDLE = "#ccd2db";

// mark: {square, colour, size from 0 to 1, asks}. With no colour, the node holds nothing.
function nodeShape({ square, colour, asks }, [x, y], r, ...children) {
  const style = { fill: colour ?? "#fff", stroke: asks ? ASKS : colour ? "#fff" : LINK, "stroke-width": asks ? 2.5 : 1 };
  return square
    ? svg("rect", { x: x - r, y: y - r, width: 2 * r, height: 2 * r, ...style }, children)
    : svg("circle", { cx: x, cy: y, r, ...style }, children);
}

// Ends `gaps` short of its two places, and runs `aside` from the line between them.
function arrow([x1, y1], [x2, y2], width, gaps, aside, ...children) {
  const length = Math.hypot(x2 - x1, y2 - y1), turn = (Math.atan2(y2 - y1, x2 - x1) * 180) / Math.PI;
  const [start, end] = [Math.min(gaps[0], length * 0.3), Math.max(length - gaps[1], length * 0.7)];
  const neck = Math.max(start, end - 6 - width * 1.5), [shaft, barb] = [width / 2, width / 2 + 3.5];
  const side = [[start, shaft], [neck, shaft], [neck, barb]];
  const points = [...side, [end, 0], ...side.toReversed().map(([x, y]) => [x, -y])].join(" ");
  return svg("polygon", { points, fill: SENT, transform: `translate(${x1} ${y1}) rotate(${turn}) translate(0 ${aside})` }, children);
}

// entries: [a node's mark or "arrow", text]
function planLegend(entries, y) {
  let x = 40;
  return entries.map(([mark, text]) => {
    const shape = mark === "arrow" ? arrow([x - 14, y], [x + 12, y], 3, [0, 0], 0) : nodeShape(mark, [x, y], 7);
    const parts = [shape, label(x + 18, y, text)];
    x += 64 + text.length * 6.6;
    return parts;
  });
}

// markOf(name) gives a node's mark with its `tip`; arrows: {from, to, size from 0 to 1, tip};
// colourOf(link) may colour a link.
function showPlanMap({ description, markOf, arrows = [], colourOf = () => null, legend }) {
  const links = instance.links.map((link) => ({ ends: [link.from, link.to] }));
  const nodes = instance.nodes.map(({ name }) => [name, markOf(name)]);
  const { pairs, places, height } = placesOf(nodes, links);
  const numbers = new Map(nodes.map(([name], number) => [name, number]));
  const most = Math.max(5, Math.min(14, 85 / Math.sqrt(nodes.length)));
  const radius = (mark) => most * Math.max(mark.asks ? 0.55 : 0.4, Math.sqrt(mark.size ?? 0));

  const lines = instance.links.map((link, index) => {
    const [[x1, y1], [x2, y2]] = pairs[index].map((number) => places[number]), colour = colourOf(link);
    const back = (link.cost_back ?? link.cost) === link.cost ? "" : `, and ${rounded(link.cost_back)} back`;
    const tip = svg("title", {}, `${link.from} – ${link.to}: cost ${rounded(link.cost)}${back}`);
    return svg("line", { x1, y1, x2, y2, stroke: colour ?? IDLE, "stroke-width": colour ? 2 : 1 }, tip);
  });
  const ways = new Set(arrows.map(({ from, to }) => JSON.stringify([from, to])));
  const sent = arrows.map(({ from, to, size, tip }) => {
    const ends = [from, to].map((name) => numbers.get(name)), width = 1 + (size * most) / 4;
    const aside = ways.has(JSON.stringify([to, from])) ? width / 2 + 3 : 0;
    const gaps = ends.map((end) => radius(nodes[end][1]) + 2);
    return arrow(places[ends[0]], places[ends[1]], width, gaps, aside, svg("title", {}, `${from} → ${to}: ${tip}`));
  });
  const weight = ([, mark]) => (mark.square ? 2 : 0) + (mark.size ?? 0) + (mark.asks ? 0.1 : 0);
  const order = [...nodes.keys()].sort((a, b) => weight(nodes[b]) - weight(nodes[a]) || a - b);
  const shapes = order.toReversed().map((number) => {
    const [name, mark] = nodes[number];
    return nodeShape(mark, places[number], radius(mark), svg("title", {}, mark.tip ? `${name}: ${mark.tip}` : name));
  });
  const parts = [lines, sent, shapes, nameNodes(nodes, places, radius, order), planLegend(legend, height + 104)];
  showPlot(byId("map"), "map", { height: height + 128, description, parts });
}
