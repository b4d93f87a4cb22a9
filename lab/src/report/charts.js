// Bars and curves. Each function returns what showPlot takes.

// Okabe and Ito's colours, which colour-blind readers can tell apart, and two more.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#1c2430", "#999933", "#882255"];
const DASHES = ["none", "7 4", "2 3", "9 3 2 3"];

const lineStyle = (index) => ({
  stroke: COLOURS[index % COLOURS.length],
  "stroke-dasharray": DASHES[Math.floor(index / COLOURS.length) % DASHES.length],
});

// Hollow, so that curves which coincide still show.
const MARKERS = [
  "m-4 0a4 4 0 1 0 8 0a4 4 0 1 0 -8 0", "m-4 -4h8v8h-8z", "m0 -5l5 9h-10z", "m0 -6l6 6l-6 6l-6 -6z", "m-4 -4l8 8m0 -8l-8 8",
  "m0 5l5 -9h-10z", "m-5 0h10m-5 -5v10", "m-4 -5l9 5l-9 5z", "m4 -5l-9 5l9 5z",
];

const marker = (index, x, y, ...children) =>
  svg("path", { class: "marker", d: `M${x} ${y}${MARKERS[index % MARKERS.length]}`, fill: "#fff", "fill-opacity": 0, stroke: lineStyle(index).stroke, "stroke-width": 1.6 }, children);

// Round values that span low to high.
function ticks(low, high) {
  if (!(high > low)) [low, high] = low > 0 ? [low * 0.9, low * 1.1] : [0, 1];
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step + 0);
}

// The same for a logarithmic axis, whose values are above 0.
function logTicks(low, high) {
  if (!(high >= low)) return [1, 10];
  const [first, last] = [Math.floor(Math.log10(low)) - 1, Math.ceil(Math.log10(high)) + 1];
  const factors = high / low > 300 ? [1] : [1, 2, 5];
  const all = Array.from({ length: last - first + 1 }, (_, index) => factors.map((factor) => +`${factor}e${first + index}`)).flat();
  const start = all.findLastIndex((value) => value <= low);
  return all.slice(start, Math.max(start + 1, all.findIndex((value) => value >= high)) + 1);
}

const scale = (values, from, to) => (value) =>
  from + ((value - values[0]) / (values.at(-1) - values[0] || 1)) * (to - from);

// rows: {name, style, mean, ci95}
function barChart(rows, metric) {
  const left = 24 + 7.5 * largest(rows.map((row) => Math.min(row.name.length, 36)));
  const bottom = 8 + rows.length * 28;
  const reach = (row, side) => (row.mean ?? 0) + side * (row.ci95 ?? 0);
  const marks = ticks(Math.min(0, smallest(rows.map((row) => row.mean ?? 0))), largest(rows.map((row) => reach(row, 1))));
  const x = scale(marks, left, WIDTH - 70);
  const bars = rows.map((row, index) => {
    const y = 22 + index * 28, end = x(row.mean ?? 0);
    const [low, high] = [Math.max(x(reach(row, -1)), left), x(reach(row, 1))];
    return [
      label(left - 10, y, shorten(row.name, 36), { "text-anchor": "end" }),
      svg("rect", { x: Math.min(x(0), end), y: y - 9, width: Math.abs(end - x(0)), height: 18, rx: 2, fill: lineStyle(row.style).stroke }),
      row.ci95 ? svg("path", { d: `M${low} ${y - 4}v8m0 -4H${high}m0 -4v8`, stroke: QUIET, "stroke-width": 1.5, fill: "none" }) : null,
      label(Math.max(high, x(0)) + 8, y, formatted(row.mean, metric)),
    ];
  });
  const grid = marks.map((mark) => [
    svg("path", { d: `M${x(mark)} 6V${bottom + 4}`, stroke: GRID }),
    label(x(mark), bottom + 16, brief(mark), { "text-anchor": "middle", fill: QUIET }),
  ]);
  const caption = `${metric.label}; ${metric.higher_is_better ? "higher" : "lower"} is better`;
  const axis = label((left + WIDTH - 70) / 2, bottom + 38, caption, { "text-anchor": "middle", fill: QUIET });
  return { height: bottom + 52, description: `Ranking by ${metric.label}`, parts: [grid, bars, axis] };
}

// What surrounds the curves: the vertical axis, the axes' titles, and a legend to the right.
// series: {name, style, points: [{x, mean, ci95}]}; the vertical axis spans them.
function chartFrame(series, metric, xLabel, width) {
  const right = width - 60 - 7.5 * largest([0, ...series.map((one) => Math.min(one.name.length, 28))]);
  const [left, top, bottom] = [74, 14, Math.max(320, series.length * 20 + 14)];
  const fits = (value) => value !== null && (!metric.log || value > 0);
  const known = series.map((one) => one.points.filter((point) => fits(point.mean)));
  const reaches = known.flat().flatMap(({ mean, ci95 }) => [mean - (ci95 ?? 0), mean, mean + (ci95 ?? 0)]).filter(fits);
  const floor = known.flat().every((point) => point.mean >= 0) ? 0 : -Infinity;
  const marks = (metric.log ? logTicks : ticks)(Math.max(floor, smallest(reaches)), largest(reaches));
  const place = metric.log ? Math.log : (value) => value, toY = scale(marks.map(place), bottom, top);
  const y = (value) => toY(place(Math.max(value, marks[0])));

  const axes = [
    marks.map((mark) => [
      svg("path", { d: `M${left} ${y(mark)}H${right}`, stroke: GRID }),
      label(left - 8, y(mark), brief(mark), { "text-anchor": "end", fill: QUIET }),
    ]),
    label((left + right) / 2, bottom + 38, xLabel, { "text-anchor": "middle", fill: QUIET }),
    label(0, 0, metric.label, { "text-anchor": "middle", fill: QUIET, transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }),
  ];
  // marks: [{x, text}], in order. One that would overlap the one before is left out.
  const xAxis = (marks, x) => {
    let free = -Infinity;
    return marks.map((mark) => {
      const text = shorten(mark.text, 24), half = text.length * 3.6 + 2;
      if (x(mark.x) - half < free) return null;
      free = x(mark.x) + half;
      return label(x(mark.x), bottom + 16, text, { "text-anchor": "middle", fill: QUIET });
    });
  };
  const legend = (ordered, sample) =>
    ordered.map((one, row) => [sample(one.style, right + 16, top + 6 + row * 20), label(right + 46, top + 6 + row * 20, shorten(one.name, 28))]);
  const finish = (...parts) => ({ width, height: bottom + 52, description: `${metric.label} by ${xLabel}`, parts: [axes, parts] });
  return { left, right, known, y, xAxis, legend, finish };
}

const tip = (series, point, metric) => svg("title", {}, `${series.name}: ${formatted(point.mean, metric)}`);

// xMarks: [{x, text}], in order.
function lineChart(curves, metric, xMarks, xLabel, withMarkers, width = WIDTH) {
  const { left, right, known, y, xAxis, legend, finish } = chartFrame(curves, metric, xLabel, width);
  const x = scale(xMarks.map((mark) => mark.x), left + 14, right - 14);
  const drawn = curves.map((curve, index) => {
    const style = lineStyle(curve.style), points = known[index];
    const along = (side) => points.map(({ x: at, mean, ci95 }) => `${x(at)},${y(mean + side * (ci95 ?? 0))}`);
    const mark = (point) => marker(curve.style, x(point.x), y(point.mean), tip(curve, point, metric));
    return [
      svg("polygon", { points: [...along(1), ...along(-1).reverse()].join(" "), fill: style.stroke, opacity: 0.12 }),
      svg("polyline", { points: along(0).join(" "), fill: "none", "stroke-width": 2, "stroke-linejoin": "round", ...style }),
      withMarkers || points.length === 1 ? points.map(mark) : null,
    ];
  });
  // The legend is in the order in which the curves end.
  const ending = (curve) => known[curves.indexOf(curve)].at(-1)?.mean ?? 0;
  const sample = (style, from, level) => [
    svg("path", { d: `M${from} ${level}h24`, "stroke-width": 2, ...lineStyle(style) }),
    withMarkers ? marker(style, from + 12, level) : null,
  ];
  return finish(xAxis(xMarks, x), drawn, legend(curves.toSorted((a, b) => ending(b) - ending(a)), sample));
}
