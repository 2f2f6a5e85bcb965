// RSS, used memory and the ratio, each against what limits it.

import { bar, byId, element, fill } from "./dom.js";
import { NOT_MEASURED, percent, size } from "./format.js";
import { measuredRss } from "./ledger.js";

const NEAR_LIMIT = 0.9; // where the doctor starts to speak of it

function figure(title, value, ...details) {
  const head = element("h3", "", title, element("strong", "", value));
  return element("div", "limit", head, ...details);
}

const note = (text) => element("p", "note", text);

// Nothing, unless the figure is measured and the limit is set.
function meter(bytes, limitBytes, limitName, subject = "") {
  if (bytes === undefined || !limitBytes) return [];
  const share = bytes / limitBytes;
  return [
    bar([share >= NEAR_LIMIT ? "near" : "keys", Math.min(share, 1)]),
    note(`${subject}${percent(share)} of ${limitName}, ${size(limitBytes)}`),
  ];
}

function rssFigure(rss, fields) {
  const outer = fields.cgroup_memory_limit
    ? meter(rss, fields.cgroup_memory_limit, "the cgroup's limit")
    : meter(rss, fields.total_system_memory, "the machine's RAM");
  const own = meter(rss, fields.maxrss, "maxrss");
  return figure("RSS", size(rss), ...own, ...outer);
}

function usedFigure(fields) {
  const data = meter(fields.used_memory_data, fields.maxmemory, "maxmemory", "Keys and index: ");
  return figure(
    "Used memory",
    size(fields.used_memory),
    ...(data.length ? data : [note("No maxmemory is set.")]),
    ...meter(fields.mem_clients_normal, fields.maxmemory_clients, "maxmemory-clients", "Clients: "),
  );
}

function ratioFigure(rss, fields) {
  if (rss === undefined) return figure("RSS ÷ used", NOT_MEASURED);
  const extra = rss - fields.used_memory;
  return figure(
    "RSS ÷ used",
    fields.mem_fragmentation_ratio.toFixed(2),
    note(
      `RSS is ${size(Math.abs(extra))} ${extra < 0 ? "below" : "above"} used memory. ` +
        "The ratio is high in any nearly empty daemon.",
    ),
  );
}

export function showLimits(report) {
  const rss = measuredRss(report);
  const { fields } = report;
  fill(byId("limits"), rssFigure(rss, fields), usedFigure(fields), ratioFigure(rss, fields));
}
