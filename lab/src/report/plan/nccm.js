// For each content, who holds its chunks and which way they move.

const [placed, loads] = [plan.placement, plan.loads].map((items) => Map.groupBy(items, (item) => item.content));
const chunksIn = (items = []) => total(items.map((item) => item.chunks));
const cached = new Map(instance.contents.map(({ name }) => [name, chunksIn(placed.get(name))]));
const contents = instance.contents.toSorted((a, b) => cached.get(b.name) - cached.get(a.name));

function showContent(content) {
  const held = new Map(placed.get(content.name)?.map((own) => [own.node, own.chunks])), sent = loads.get(content.name) ?? [];
  const rated = Object.entries(content.rates ?? {}).filter(([, rate]) => rate > 0).map(([name]) => name);
  const asking = new Set([...content.requesters, ...rated, ...(content.multihomed ?? []).flat()]);
  const markOf = (name) => {
    const asks = asking.has(name), chunks = held.get(name) ?? 0;
    if (content.servers.includes(name)) return { square: true, colour: ORIGIN, size: 0.7, asks, tip: "server" };
    const tip = `holds ${chunks} of ${counted(content.chunks, "chunk")}${asks ? ", and asks for the content" : ""}`;
    return { colour: chunks > 0 ? CACHE : null, size: chunks / content.chunks, asks, tip };
  };
  showPlanMap({
    description: `The holders and loads of ${content.name}`,
    markOf,
    arrows: sent.map((load) => ({ ...load, size: load.chunks / content.chunks, tip: counted(load.chunks, "chunk") })),
    legend: [
      [{ square: true, colour: ORIGIN }, "server"],
      [{ colour: CACHE }, "chunks held (by area)"],
      [{ asks: true }, "asks for it"],
      ["arrow", "chunks sent (by width)"],
    ],
  });
  const arriving = Map.groupBy(sent, (load) => load.to);
  const sources = (name) => (arriving.get(name) ?? []).map((load) => `${rounded(load.chunks)} from ${load.from}`);
  showDetails(["node", "chunks held", "chunks received"], distinct([...held.keys(), ...arriving.keys()]).map((name) =>
    [name, held.get(name) ?? 0, listed(sources(name))]));
}

const choices = contents.map((content, index) => [index, `${shorten(content.name, 60)} (${counted(content.chunks, "chunk")})`]);
showFrame({
  title: "Cache placement and coded routing",
  sizes: [counted(contents.length, "content")],
  verdict: `${boundedCost()} It caches ${counted(chunksIn(plan.placement), "chunk")}, and its loads come to ${counted(chunksIn(plan.loads), "chunk-hop")}.`,
  heading: "Holders and loads",
  controls: [selector("Content", choices, 0, (index) => showContent(contents[index]))],
});
if (contents.length > 0) showContent(contents[0]);
