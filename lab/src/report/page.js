// What every page has: its data, and the means to choose from it.

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const distinct = (values) => [...new Set(values)];

function selector(text, options, current, change) {
  const select = html("select", {}, options.map(([value, shown]) => html("option", { value }, shown)));
  select.value = current;
  select.onchange = () => change(select.value);
  return html("label", {}, text, select);
}
