// The ledger now: a headline, one stacked bar, and each part's figure.

import { bar, byId, element, fill, place } from "./dom.js";
import { UNNAMED_PREFIXES, percent, prefixName, size, sum } from "./format.js";

// Each part's name in the report, which is also its class in page.css, and its name in a sentence.
const GROUPS = {
  "Used memory": {
    keys: "keys and values",
    index: "the key index",
    clients: "client buffers",
    other: "other used memory",
  },
  "Allocator": {
    allocator_other: "caches and libraries",
    slab_free: "holes in slabs",
    dirty: "freed pages",
    metadata: "allocator metadata",
  },
  "Process": { code: "program code", unexplained: "unexplained" },
  "Held, but not in RAM": {
    swapped: "swapped out",
    hugetlb: "in huge pages",
    untouched: "never written",
  },
};
const PHRASES = Object.assign({}, ...Object.values(GROUPS));
export const PARTS = Object.keys(PHRASES);

const HEADLINE_PARTS = 2;

// Without /proc the report repeats used memory as RSS, which the page must not pass on.
export function measuredRss({ fields }) {
  return fields.used_memory_rss_source === "kernel" ? fields.used_memory_rss : undefined;
}

export const swatch = (name) => element("span", `swatch ${name}`);

function largestPrefix(prefixes) {
  const [top] = prefixes
    .filter(({ name, bytes }) => bytes > 0 && !UNNAMED_PREFIXES.includes(name))
    .sort((a, b) => b.bytes - a.bytes);
  if (!top) return [];
  return [` (${size(top.bytes)} under `, element("bdi", "", prefixName(top.name)), ")"];
}

function headline(parts, prefixes, rss, heldBytes) {
  const largest = parts.toSorted((a, b) => b.bytes - a.bytes).slice(0, HEADLINE_PARTS);
  const strong = (bytes) => element("strong", "", size(bytes));
  const words = rss === undefined ? [strong(heldBytes), " used"] : [strong(rss), " in RAM"];
  const absent = parts.reduce((a, b) => (b.bytes < a.bytes ? b : a));
  if (-absent.bytes >= largest.at(-1).bytes && absent.bytes < 0) {
    words.push(` and ${size(-absent.bytes)} ${PHRASES[absent.name]}`);
  }
  largest.forEach(({ name, bytes }, i) => {
    words.push(i ? ", " : ": ", strong(bytes), ` ${PHRASES[name]}`);
    if (name === "keys") words.push(...largestPrefix(prefixes));
  });
  return words;
}

function bracket(label, bytes, heldBytes) {
  const node = element("div", "bracket", element("span", "", `${label} ${size(bytes)}`));
  return place(node, { width: bytes / heldBytes });
}

// The bar is all that is held. Under it, RSS and then the negative parts span the same width.
function stackedBar(parts, rss, usedBytes, heldBytes) {
  const pieces = (sign) =>
    parts
      .filter(({ bytes }) => Math.sign(bytes) === sign)
      .map(({ name, bytes }) => [name, Math.abs(bytes) / heldBytes]);
  const held = bar(...pieces(1));
  held.classList.add("held");
  for (const piece of held.children) {
    piece.title = piece.className;
    piece.append(element("span", "", piece.className));
  }
  const rows = [bracket("used", usedBytes, heldBytes), held];
  if (rss !== undefined) {
    const resident = bar(...pieces(-1));
    resident.classList.add("resident");
    resident.prepend(bracket("RSS", rss, heldBytes));
    rows.push(resident);
  }
  return rows;
}

// Shares are of all that is held, since shares of RSS could add up to more than the whole.
function partGroup(title, names, parts, heldBytes) {
  const rows = names.map((name) => {
    const bytes = parts.find((part) => part.name === name)?.bytes;
    const row = element(
      "li",
      bytes ? "" : "quiet",
      element("span", "name", swatch(bytes === undefined ? "absent" : name), name),
      element("span", "figure", size(bytes)),
      element("span", "share", bytes ? percent(Math.abs(bytes) / heldBytes) : ""),
    );
    row.dataset.part = name;
    return row;
  });
  return element("div", "", element("h3", "", title), element("ul", "", ...rows));
}

export function showLedger(report) {
  const parts = PARTS.flatMap((name) => report.ledger.filter((part) => part.name === name));
  const heldBytes = sum(parts.map(({ bytes }) => Math.max(bytes, 0)));
  const rss = measuredRss(report);
  fill(byId("headline"), ...headline(parts, report.prefixes, rss, heldBytes));
  fill(byId("ledger"), ...stackedBar(parts, rss, report.fields.used_memory, heldBytes));
  fill(
    byId("parts"),
    ...Object.entries(GROUPS).map(([title, group]) =>
      partGroup(title, Object.keys(group), parts, heldBytes),
    ),
  );
  fill(
    byId("glossary"),
    ...parts.flatMap(({ name, help }) => [
      element("dt", "", swatch(name), name),
      element("dd", "", help),
    ]),
  );
}
