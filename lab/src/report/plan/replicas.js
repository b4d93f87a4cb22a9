// The clusters of the cheapest count, and what every other count would cost.

const clusters = new Map(Object.entries(plan.clusters).sort((a, b) => b[1].length - a[1].length));
const headOf = new Map([...clusters].flatMap(([head, members]) => members.map((member) => [member, head])));
const demands = new Map(Object.entries(instance.demand));
const demandOf = (name) => demands.get(name) ?? 0;

// Colours repeat, so each cluster takes the next one that no cluster beside it has.
function colourClusters() {
  const beside = new Map([...clusters.keys()].map((head) => [head, []])), colours = new Map();
  for (const link of instance.links) {
    beside.get(headOf.get(link.from)).push(headOf.get(link.to));
    beside.get(headOf.get(link.to)).push(headOf.get(link.from));
  }
  for (const [head, others] of beside) {
    const taken = new Set(others.map((other) => colours.get(other)));
    const inTurn = COLOURS.map((_, index) => COLOURS[(colours.size + index) % COLOURS.length]);
    colours.set(head, inTurn.find((colour) => !taken.has(colour)) ?? inTurn[0]);
  }
  return (name) => colours.get(headOf.get(name));
}

const colourOf = colourClusters();
showFrame({
  title: "Replicas and their clusters",
  sizes: [`up to ${counted(plan.curve.length, "replica")} at ${rounded(instance.store_cost)} each`],
  verdict: `The cheapest plan found has ${counted(plan.replicas, "replica")} and costs ${rounded(plan.cost)}. No node is farther than ${rounded(plan.radius)} from its head.`,
  heading: "Clusters",
});
showPlanMap({
  description: "The heads and their clusters",
  markOf: (name) => {
    const square = clusters.has(name), role = square ? `head of ${counted(clusters.get(name).length, "node")}` : `served by ${headOf.get(name)}`;
    return { square, colour: colourOf(name), size: square ? 0.8 : 0.35, tip: `${role}, demand ${rounded(demandOf(name))}` };
  },
  colourOf: (link) => (headOf.get(link.from) === headOf.get(link.to) ? colourOf(link.from) : null),
  legend: [[{ square: true, colour: CACHE }, "head"], [{ colour: CACHE }, "a node that it serves, in the same colour"]],
});
showDetails(["head", "nodes", "demand", "serves"], [...clusters].map(([head, members]) =>
  [head, members.length, total(members.map(demandOf)), listed(members.filter((member) => member !== head))]));

const storage = (row) => row.heads.length * instance.store_cost;
showCurves("Cost for each count", "replicas", "cost", {
  total: plan.curve.map((row) => row.cost),
  storage: plan.curve.map(storage),
  transport: plan.curve.map((row) => row.cost - storage(row)),
});
showCurves("Radius for each count", "replicas", "radius", { radius: plan.curve.map((row) => row.radius) });
