// Builds elements. Text only ever becomes a text node, so no name can be taken for markup.

const WIDTH = 920;
const INK = "#1c2430", QUIET = "#5b6675", GRID = "#e3e7ed";

function fill(element, attributes, children) {
  for (const [name, value] of Object.entries(attributes)) element.setAttribute(name, value);
  for (const child of children.flat(Infinity)) if (child !== null) element.append(child);
  return element;
}

const html = (tag, attributes, ...children) => fill(document.createElement(tag), attributes, children);
const svg = (tag, attributes, ...children) =>
  fill(document.createElementNS("http://www.w3.org/2000/svg", tag), attributes, children);

const label = (x, y, content, attributes = {}) =>
  svg("text", { x, y, dy: "0.35em", fill: INK, ...attributes }, content);

const shorten = (text, most) => (text.length > most ? `${text.slice(0, most - 1)}…` : text);
const largest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
const smallest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

const compact = new Intl.NumberFormat("en", { notation: "compact", maximumSignificantDigits: 4 });
const brief = (value) => compact.format(value).replace("B", "G");

function formatted(value, metric) {
  if (value === null) return "–";
  if (metric.decimals === undefined) return brief(value);
  return metric.decimals === 0 ? brief(Math.round(value)) : value.toFixed(metric.decimals);
}

// A plot is styled by attributes alone, so that it looks the same once it is saved.
function showPlot(figure, name, { width = WIDTH, height, description, parts }) {
  const plot = svg(
    "svg",
    { viewBox: `0 0 ${width} ${height}`, role: "img", "aria-label": description, "font-family": "sans-serif", "font-size": 13 },
    svg("rect", { width, height, fill: "#fff" }),
    parts,
  );
  const save = html("button", { type: "button" }, "Save as SVG");
  save.onclick = () => {
    const file = new Blob([new XMLSerializer().serializeToString(plot)], { type: "image/svg+xml" });
    html("a", { href: URL.createObjectURL(file), download: `${name}.svg` }).click();
  };
  figure.replaceChildren(plot, save);
}
