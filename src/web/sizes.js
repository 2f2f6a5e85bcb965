// Memory by block size: the live size classes, and the histogram of allocation calls.

import { bar, byId, fill, tableRow } from "./dom.js";
import { count, roundSize, size, sum } from "./format.js";

const CLASSES_SHOWN = 17;
const EXACT_SIZES_NAMED = 3;

const footprint = ({ used, free }) => used + (free ?? 0);

// The classes that hold the most, in order of size, and then all the rest as one.
function classesToShow(classes, freeIsMeasured) {
  const ranked = classes.toSorted((a, b) => footprint(b) - footprint(a));
  const rest = ranked.slice(CLASSES_SHOWN);
  const shown = classes
    .filter((row) => !rest.includes(row))
    .map((row) => ({ ...row, label: roundSize(Number(row.name)) }));
  if (rest.length) {
    shown.push({
      label: `${rest.length} more`,
      used: sum(rest.map(({ used }) => used)),
      free: freeIsMeasured ? sum(rest.map(({ free }) => free)) : undefined,
    });
  }
  return shown;
}

export function showSizeClasses({ size_classes: classes, fields }) {
  const freeIsMeasured = classes.every(({ free }) => free !== undefined);
  const shown = classesToShow(classes, freeIsMeasured);
  const most = Math.max(1, ...shown.map(footprint));
  const rows = shown.map(({ label, used, free }) => {
    const pieces = [["keys", used / most], ...(freeIsMeasured ? [["slab_free", free / most]] : [])];
    return tableRow(label, bar(...pieces), size(used), size(free));
  });
  fill(byId("classes").tBodies[0], ...rows);
  fill(
    byId("classes-note"),
    freeIsMeasured ? "" : `The ${fields.mem_allocator} back end cannot measure free room by class.`,
  );
}

export function showAllocations({ allocation_sizes: buckets, allocations }) {
  const counts = buckets.map((bucket) => bucket.count);
  const most = Math.max(...counts);
  const rows = buckets
    .slice(counts.findIndex(Boolean), counts.findLastIndex(Boolean) + 1)
    .map(({ up_to: bound, count: calls }) =>
      tableRow(bound ? roundSize(bound) : "larger", bar(["index", calls / most]), count(calls)),
    );
  fill(byId("allocations").tBodies[0], ...rows);

  const commonest = allocations
    .filter(({ name }) => !name.startsWith(">"))
    .sort((a, b) => b.count - a.count)
    .slice(0, EXACT_SIZES_NAMED)
    .map(({ name, count: calls }) => `${name} B (${count(calls)})`);
  fill(byId("allocations-note"), `Commonest small sizes: ${commonest.join(", ")}.`);
}
