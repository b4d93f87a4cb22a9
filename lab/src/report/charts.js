// Bars and curves. Each function returns what showPlot takes.

// Okabe and Ito's colours, which colour-blind readers can tell apart, and two more.
const COLOURS = ["#0072b2", "#e69f00", "#009e73", "#d55e00", "#cc79a7", "#56b4e9", "#1c2430", "#999933", "#882255"];
const DASHES = ["none", "7 4", "2 3", "9 3 2 3"];

const lineStyle = (index) => ({
  stroke: COLOURS[index % COLOURS.length],
  "stroke-dasharray": DASHES[Math.floor(index / COLOURS.length) % DASHES.length],
});

// Round values that span low to high.
function ticks(low, high) {
  if (!(high > low)) [low, high] = low > 0 ? [low * 0.9, low * 1.1] : [0, 1];
  const rough = (high - low) / 6, power = 10 ** Math.floor(Math.log10(rough));
  const step = power * [1, 2, 5, 10].find((factor) => factor * power >= rough * 0.999);
  const [first, last] = [Math.floor(low / step + 1e-9), Math.ceil(high / step - 1e-9)];
  return Array.from({ length: last - first + 1 }, (_, index) => (first + index) * step + 0);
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

// curves: {name, style, points: [{x, mean, ci95}]}; xMarks: [{x, text}], in order.
function lineChart(curves, metric, xMarks, xLabel, withDots) {
  const right = WIDTH - 60 - 7.5 * largest(curves.map((curve) => Math.min(curve.name.length, 28)));
  const [left, top, bottom] = [74, 14, Math.max(320, curves.length * 20 + 14)];
  const known = curves.map((curve) => curve.points.filter((point) => point.mean !== null));
  const reaches = known.flat().flatMap(({ mean, ci95 }) => [mean - (ci95 ?? 0), mean + (ci95 ?? 0)]);
  const floor = known.flat().every((point) => point.mean >= 0) ? 0 : -Infinity;
  const yMarks = ticks(Math.max(floor, smallest(reaches)), largest(reaches));
  const [x, toY] = [scale(xMarks.map((mark) => mark.x), left + 14, right - 14), scale(yMarks, bottom, top)];
  const y = (value) => Math.min(bottom, toY(value));

  const grid = yMarks.map((mark) => [
    svg("path", { d: `M${left} ${y(mark)}H${right}`, stroke: GRID }),
    label(left - 8, y(mark), brief(mark), { "text-anchor": "end", fill: QUIET }),
  ]);
  let free = -Infinity;
  const xAxis = xMarks.map((mark) => {
    const text = shorten(mark.text, 24), half = text.length * 4 + 2;
    if (x(mark.x) - half < free) return null;
    free = x(mark.x) + half;
    return label(x(mark.x), bottom + 16, text, { "text-anchor": "middle", fill: QUIET });
  });
  const drawn = curves.map((curve, index) => {
    const style = lineStyle(curve.style), points = known[index];
    const along = (side) => points.map(({ x: at, mean, ci95 }) => `${x(at)},${y(mean + side * (ci95 ?? 0))}`);
    const dot = (point) =>
      svg("circle", { cx: x(point.x), cy: y(point.mean), r: 3.5, fill: style.stroke }, svg("title", {}, `${curve.name}: ${formatted(point.mean, metric)}`));
    return [
      svg("polygon", { points: [...along(1), ...along(-1).reverse()].join(" "), fill: style.stroke, opacity: 0.12 }),
      svg("polyline", { points: along(0).join(" "), fill: "none", "stroke-width": 2, "stroke-linejoin": "round", ...style }),
      ...(withDots || points.length === 1 ? points.map(dot) : []),
    ];
  });
  // The legend is in the order in which the curves end.
  const ending = (index) => known[index].at(-1)?.mean ?? 0;
  const legend = [...curves.keys()].sort((a, b) => ending(b) - ending(a)).map((index, row) => [
    svg("path", { d: `M${right + 16} ${top + 6 + row * 20}h24`, "stroke-width": 3, ...lineStyle(curves[index].style) }),
    label(right + 46, top + 6 + row * 20, shorten(curves[index].name, 28)),
  ]);
  const titles = [
    label((left + right) / 2, bottom + 38, xLabel, { "text-anchor": "middle", fill: QUIET }),
    label(0, 0, metric.label, { "text-anchor": "middle", fill: QUIET, transform: `translate(12 ${(top + bottom) / 2}) rotate(-90)` }),
  ];
  return { height: bottom + 52, description: `${metric.label} by ${xLabel}`, parts: [grid, xAxis, drawn, legend, titles] };
}
