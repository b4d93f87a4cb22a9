// The parts of the page that all planners share.

const plan = data.plan, instance = plan.instance;
const MOST_ROWS = 40;

const rounded = (value) => value.toLocaleString("en", { maximumSignificantDigits: 6 });
const counted = (count, thing) => `${rounded(count)} ${thing}${count === 1 ? "" : "s"}`;
const total = (values) => values.reduce((a, b) => a + b, 0);
const listed = (names) => names.slice(0, 8).join("; ") + (names.length > 8 ? ` and ${names.length - 8} more` : "");

const boundedCost = () =>
  plan.cost <= plan.lower_bound * (1 + 1e-6)
    ? `The plan costs ${rounded(plan.cost)}, which is optimal.`
    : `The plan costs ${rounded(plan.cost)}; no plan costs less than ${rounded(plan.lower_bound)}.`;

function showFrame({ title, sizes, verdict, heading, controls = [] }) {
  document.title = byId("title").textContent = title;
  byId("subtitle").textContent = `${[counted(instance.nodes.length, "node"), counted(instance.links.length, "link"), ...sizes].join(", ")}.`;
  byId("about").textContent = instance.about === data.command ? "" : instance.about ?? "";
  byId("verdict").textContent = verdict;
  byId("map-heading").textContent = heading;
  byId("map-controls").append(...controls, html("span", { class: "quiet" }, "Point at a node or a link for its figures."));
  byId("command").textContent = data.command;
}

function showDetails(headings, rows) {
  const style = (column) => (typeof rows[0][column] === "number" ? {} : { class: "words" });
  const line = (tag, cells) =>
    html("tr", {}, cells.map((cell, column) => html(tag, style(column), typeof cell === "number" ? rounded(cell) : cell)));
  const more = rows.length > MOST_ROWS ? [line("td", [`and ${rows.length - MOST_ROWS} more`])] : [];
  byId("details").replaceChildren(...(rows.length ? [line("th", headings), ...rows.slice(0, MOST_ROWS).map((row) => line("td", row)), ...more] : []));
}

// series: {name: values}, whose values are for 1, 2 and so on.
function showCurves(heading, xLabel, yLabel, series) {
  const curves = Object.entries(series).map(([name, values], style) =>
    ({ name, style, points: values.map((mean, index) => ({ x: index + 1, mean })) }));
  const count = curves[0].points.length, figure = html("figure", {});
  const marks = distinct([1, ...ticks(0, count).filter((x) => Number.isInteger(x) && x > 1 && x < count), count]);
  const decimals = curves.every((curve) => curve.points.every((point) => Number.isInteger(point.mean))) ? 0 : 3;
  const chart = lineChart(curves, { label: yLabel, decimals }, marks.map((x) => ({ x, text: brief(x) })), xLabel, count <= 40);
  showPlot(figure, `${yLabel}-by-${xLabel}`, chart);
  byId("curves").append(html("h2", {}, heading), figure);
}
