// For each slot, what is stored and what is on its way.

const stores = plan.stored.flatMap(({ node, content, slots }) => slots.map((slot) => ({ node, content, slot })));
const [storesIn, transfersIn, requestsIn] = [stores, plan.transfers, instance.requests].map((items) => {
  const bySlot = Map.groupBy(items, (item) => item.slot);
  return (slot) => bySlot.get(slot) ?? [];
});
const slots = Array.from({ length: instance.slots }, (_, index) => index + 1);
const activity = (slot) => storesIn(slot).length + transfersIn(slot).length;
// The page opens on the busiest slot, and on all contents.
const choice = { slot: slots.reduce((best, slot) => (activity(slot) > activity(best) ? slot : best)), content: -1 };

function showSlot() {
  const isShown = (content) => choice.content < 0 || content === instance.contents[choice.content].name;
  const grouped = (items, key) => Map.groupBy(items.filter((item) => isShown(item.content)), key);
  const served = Object.entries(plan.servers).flatMap(([content, nodes]) => nodes.map((node) => ({ node, content })));
  const [serves, holds, asks] = [served, storesIn(choice.slot), requestsIn(choice.slot)].map((items) => grouped(items, (item) => item.node));
  const sent = [...grouped(transfersIn(choice.slot), ({ from, to }) => JSON.stringify([from, to])).values()];
  const received = grouped(transfersIn(choice.slot), (transfer) => transfer.to);
  const contentsOf = (items = []) => listed(distinct(items.map((item) => item.content)));
  const [mostHeld, mostSent] = [[...holds.values()], sent].map((groups) => largest(groups.map((group) => group.length)));

  const markOf = (name) => {
    const doings = Object.entries({ serves, stores: holds, "asks for": asks }).filter(([, byNode]) => byNode.has(name));
    const mark = { asks: asks.has(name), tip: doings.map(([verb, byNode]) => `${verb} ${contentsOf(byNode.get(name))}`).join(", ") };
    if (holds.has(name)) return { ...mark, square: serves.has(name), colour: CACHE, size: holds.get(name).length / mostHeld };
    return serves.has(name) ? { ...mark, square: true, colour: ORIGIN, size: 0.7 } : mark;
  };
  showPlanMap({
    description: `The stores and transfers of slot ${choice.slot}`,
    markOf,
    arrows: sent.map((group) => ({ ...group[0], size: group.length / mostSent, tip: contentsOf(group) })),
    legend: [
      [{ square: true, colour: ORIGIN }, "server"],
      [{ colour: CACHE }, "contents stored (by area)"],
      [{ asks: true }, "new request"],
      ["arrow", "contents sent (by width)"],
    ],
  });
  const sources = (name) => (received.get(name) ?? []).map(({ content, from }) => `${content} from ${from}`);
  showDetails(["node", "stores", "receives", "asks for"], distinct([holds, received, asks].flatMap((byNode) => [...byNode.keys()])).map((name) =>
    [name, contentsOf(holds.get(name)), listed(sources(name)), contentsOf(asks.get(name))]));
}

const choose = (key) => (value) => {
  choice[key] = Number(value);
  showSlot();
};
showFrame({
  title: "Proactive caching and transport",
  sizes: [counted(instance.contents.length, "content"), `${counted(instance.requests.length, "request")} in ${counted(instance.slots, "slot")}`],
  verdict: `${boundedCost()} It makes ${counted(plan.transfers.length, "transfer")}, and stores contents for ${counted(stores.length, "slot")} in all.`,
  heading: "Stores and transfers",
  controls: [
    selector("Slot", slots.map((slot) => [slot, String(slot)]), choice.slot, choose("slot")),
    selector("Content", [[-1, "all"], ...instance.contents.map(({ name }, index) => [index, shorten(name, 60)])], choice.content, choose("content")),
  ],
});
showSlot();
const perSlot = (itemsIn) => slots.map((slot) => itemsIn(slot).length);
showCurves("Over the frame", "slot", "count", { transfers: perSlot(transfersIn), stored: perSlot(storesIn), requests: perSlot(requestsIn) });
