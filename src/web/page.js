// Polls report.json, hands it to each part of the page, and says when it is stale.

import { byId, element, fill } from "./dom.js";
import { clock, duration } from "./format.js";
import { showHistory } from "./history.js";
import { showLedger } from "./ledger.js";
import { showLimits } from "./limits.js";
import { showPrefixes } from "./prefixes.js";
import { showAllocations, showSizeClasses } from "./sizes.js";

const REFRESH_MS = 2000; // the step of the daemon's history
const PATIENCE_MS = 4000;
const STALLED_AFTER_S = 5; // as for /healthz

let lastAnswerMs;

function showIdentity({ fields }) {
  const facts = [
    `${location.hostname}${fields.tcp_port ? `:${fields.tcp_port}` : ""}`,
    `version ${fields.zmemd_version}`,
    fields.mem_allocator,
    `up ${duration(fields.uptime_in_seconds)}`,
  ];
  document.title = `zmemd ${facts[0]}`;
  fill(byId("identity"), facts.join(" · "));
  fill(
    byId("unmeasured"),
    fields.mem_unmeasured === "none"
      ? ""
      : `Not measured here, and so left out: ${fields.mem_unmeasured.split(/[ ,]+/).join(", ")}.`,
  );
}

function showFindings({ findings }) {
  const items = findings.map(({ what, advice }) =>
    element("li", "finding", element("strong", "", what), element("p", "", advice)),
  );
  const allClear = element("li", "clear", "No memory problems found.");
  fill(byId("findings"), ...(items.length ? items : [allClear]));
}

// `state` selects the look in page.css.
function showFreshness(state, label, warning = "") {
  document.body.dataset.state = state;
  fill(byId("freshness"), label);
  fill(byId("warning"), warning);
}

// The running age is in the label, not the warning, so that a screen reader announces that once.
function showAge({ fields, time_ms: timeMs, report_age_seconds: ageS }) {
  if (ageS >= STALLED_AFTER_S) {
    showFreshness(
      "stalled",
      `Stalled for ${duration(ageS)}`,
      "The store is stalled: it is serving no clients. The ledger and RSS are live, but prefixes, " +
        "limits and some findings are stale.",
    );
  } else if (!fields.ready) {
    const doing = fields.loading ? "loading its snapshot" : "starting or stopping";
    showFreshness("unready", "Not ready", `The daemon is ${doing}, and serves no data.`);
  } else {
    showFreshness("live", `Live · ${clock(timeMs)}`);
  }
}

function showFailure(error) {
  const age = lastAnswerMs ? `These figures are stale: they are from ${clock(lastAnswerMs)}. ` : "";
  const cause = error.name === "TimeoutError" ? "no answer in time" : error.message;
  showFreshness(
    "unreachable",
    lastAnswerMs ? `Stale for ${duration((Date.now() - lastAnswerMs) / 1000)}` : "Unreachable",
    `Cannot get a report from the daemon (${cause}). ${age}Trying again.`,
  );
}

const VIEWS = [
  showIdentity, showLedger, showFindings, showHistory, showLimits, showPrefixes, showSizeClasses,
  showAllocations, showAge,
];

async function refresh() {
  try {
    const response = await fetch("report.json", { signal: AbortSignal.timeout(PATIENCE_MS) });
    if (!response.ok) throw new Error(`status ${response.status}`);
    const report = await response.json();
    for (const show of VIEWS) show(report);
    lastAnswerMs = Date.now();
    document.querySelector("main").hidden = false;
  } catch (error) {
    showFailure(error);
  }
  setTimeout(refresh, REFRESH_MS);
}

refresh();
