// Fills the page of a paper: each figure's plots, beside its claims.

const PLOT_WIDTH = 680, MOST_MARKERS = 25;

function axisTitle({ label, unit, log }) {
  const notes = [unit, log ? "logarithmic" : null].filter(Boolean);
  return notes.length ? `${label} (${notes.join(", ")})` : label;
}

// A name keeps its colour and marker through the page, unless that would give two series one colour.
const names = distinct(data.figures.flatMap((figure) => figure.plots.flatMap((plot) => plot.series.map((series) => series.name))));
function stylesOf(plot) {
  const styles = plot.series.map((series) => names.indexOf(series.name) % COLOURS.length);
  return distinct(styles).length === styles.length ? styles : [...styles.keys()];
}

// The horizontal axis has a mark at each value if they are few, and else at round ones.
function horizontalMarks({ x, series }, place) {
  const values = distinct(series.flatMap((one) => one.points.map((point) => point.x))).filter((value) => !x.log || value > 0).sort((a, b) => a - b);
  const marks = values.length <= 12 ? values : (x.log ? logTicks : ticks)(values[0], values.at(-1));
  return marks.map((value) => ({ x: place(value), text: brief(value) }));
}

function chart(plot) {
  const place = plot.x.log ? Math.log : (value) => value, styles = stylesOf(plot);
  const series = plot.series.map(({ name, points }, index) => ({
    name,
    style: styles[index],
    points: points.map(({ x, y, ci95 }) => ({ x: place(x), mean: y, ci95 })).filter((point) => Number.isFinite(point.x)),
  }));
  const metric = { label: axisTitle(plot.y), log: plot.y.log }, xLabel = axisTitle(plot.x);
  const withMarkers = series.every((one) => one.points.length <= MOST_MARKERS);
  return lineChart(series, metric, horizontalMarks(plot, place), xLabel, withMarkers, PLOT_WIDTH);
}

function plotElement(plot, name) {
  const element = html("figure", {});
  showPlot(element, name, chart(plot));
  if (plot.title !== null) element.prepend(html("figcaption", {}, plot.title));
  return element;
}

const claimElement = ({ stated, measured, verdict, why }) =>
  html("div", { class: `claim ${verdict}` },
    html("p", {}, html("strong", {}, "Paper: "), stated),
    html("p", {}, html("strong", {}, "cairn: "), measured),
    html("p", { class: "quiet" }, html("span", { class: "verdict" }, `${verdict[0].toUpperCase()}${verdict.slice(1).replace("_", " ")}. `), why));

function sourceElement({ scenario, command }) {
  const { text } = data.paper.scenarios.find((file) => file.name === scenario);
  return html("details", {}, html("summary", {}, html("code", {}, command)), html("pre", {}, text));
}

function figureSection({ number, title, plots, sources, claims, not_made: notMade }) {
  const heading = html("h2", {}, `Fig. ${number}: ${title}`);
  if (notMade !== null) return html("section", {}, heading, html("p", {}, html("strong", {}, "Not made. "), notMade));
  const drawn = plots.map((plot, index) => plotElement(plot, `${data.paper.name}-${number}${plots.length > 1 ? `-${index + 1}` : ""}`));
  const sides = [html("div", {}, drawn, sources.map(sourceElement)), html("div", {}, claims.map(claimElement))];
  return html("section", {}, heading, html("div", { class: "beside" }, sides));
}

document.title = byId("title").textContent = data.paper.title;
byId("subtitle").append(
  `${data.paper.authors}, reproduced with cairn ${data.version}. Bands and whiskers are 95% intervals over seeds. The command under a plot makes its data again, in the folder that `,
  html("code", {}, `cairn reproduce ${data.paper.name} --save-scenarios FOLDER`), " fills.",
);
if (data.warnings.length) {
  const list = byId("warnings"), folded = html("details", { class: "quiet" }, html("summary", {}, `The runs' warnings (${data.warnings.length})`));
  list.replaceWith(folded);
  folded.append(fill(list, {}, data.warnings.map((text) => html("li", {}, text))));
}
byId("tally").textContent = data.tally;
byId("paper").append(...data.figures.map(figureSection));
