// The table of prefixes, sorted by whichever heading was last pressed.

import { bar, byId, element, fill, tableRow } from "./dom.js";
import { count, percent, prefixName, size } from "./format.js";

const table = byId("prefixes");
const headings = table.querySelectorAll("th[data-column]");
let prefixes = [];
let order = { column: "bytes", ascending: false };

function compare(a, b) {
  const [x, y] = [a[order.column], b[order.column]];
  const difference = typeof x === "string" ? x.localeCompare(y) : x - y;
  return order.ascending ? difference : -difference;
}

function prefixRow({ name, keys, mean, bytes, quota }, mostBytes) {
  // <bdi> keeps a right-to-left name from reordering the text around it.
  const label = element("div", "", element("bdi", "", name));
  if (quota) label.append(element("span", "note", ` ${percent(bytes / quota)} of quota`));
  label.append(bar(["keys", bytes / mostBytes]));
  return tableRow(label, count(keys), keys ? size(mean) : "–", size(bytes));
}

function draw() {
  for (const heading of headings) {
    const direction = order.ascending ? "ascending" : "descending";
    heading.setAttribute("aria-sort", heading.dataset.column === order.column ? direction : "none");
  }
  const mostBytes = Math.max(1, ...prefixes.map(({ bytes }) => bytes));
  const rows = prefixes.toSorted(compare).map((prefix) => prefixRow(prefix, mostBytes));
  fill(table.tBodies[0], ...(rows.length ? rows : [tableRow("No keys")]));
}

export function showPrefixes(report) {
  prefixes = report.prefixes
    .filter(({ keys, quota }) => keys || quota)
    .map((prefix) => ({
      ...prefix,
      name: prefixName(prefix.name),
      mean: prefix.keys ? prefix.bytes / prefix.keys : 0,
    }));
  draw();
}

for (const heading of headings) {
  heading.querySelector("button").addEventListener("click", () => {
    const { column } = heading.dataset;
    order = { column, ascending: column === order.column ? !order.ascending : column === "name" };
    draw();
  });
}
