// The ledger over time, as stacked areas, with a cursor that reads out one sample.

import { byId, element, fill, place, svg } from "./dom.js";
import { clock, roundSize, size, sum } from "./format.js";
import { PARTS, measuredRss, swatch } from "./ledger.js";

const WINDOW_MS = 10 * 60 * 1000;
const TIME_TICKS = ["10 min ago", "8", "6", "4", "2", "now"];
const SIZE_TICKS_MAX = 6;
// Samples come every two seconds. Nothing is drawn across a longer silence than this.
const GAP_MS = 10 * 1000;
const PARTS_READ_OUT = 4;

const chart = byId("history");
const cursor = element("div", "cursor");
let shown; // the samples on the chart, and how to place and describe one
let cursorMs; // undefined while the cursor is away

// The sum of a sample's parts that lie on one side of zero.
function stack(sample, names, sign) {
  return sum(names.map((name) => sample[name]).filter((bytes) => Math.sign(bytes) === sign));
}

function sizeAxis(samples) {
  const highest = Math.max(1, ...samples.map((sample) => stack(sample, PARTS, 1)));
  const bottom = Math.min(0, ...samples.map((sample) => stack(sample, PARTS, -1)));
  const step = 2 ** Math.max(0, Math.ceil(Math.log2((highest - bottom) / SIZE_TICKS_MAX)));
  const top = Math.ceil(highest / step) * step;
  const ticks = [];
  for (let bytes = top; bytes >= bottom; bytes -= step) ticks.push(bytes);
  return { ticks, y: (bytes) => (top - bytes) / (top - bottom) };
}

function unbrokenRuns(samples) {
  const runs = [];
  samples.forEach((sample, i) => {
    if (i === 0 || Math.abs(sample.time_ms - samples[i - 1].time_ms) > GAP_MS) runs.push([]);
    runs.at(-1).push(sample);
  });
  return runs;
}

function shapes(run, x, y, hasRss) {
  const trace = (bytesOf) =>
    run.map((sample) => `${x(sample).toFixed(4)},${y(bytesOf(sample)).toFixed(4)}`);
  const drawn = PARTS.flatMap((name, i) => {
    const sign = Math.sign(run.find((sample) => sample[name])?.[name] ?? 0);
    if (sign === 0) return [];
    const edge = (end) => trace((sample) => stack(sample, PARTS.slice(0, end), sign));
    const points = [...edge(i + 1), ...edge(i).reverse()].join(" ");
    return [svg("polygon", { class: name, points })];
  });
  if (hasRss) drawn.push(svg("polyline", { points: trace((sample) => sample.rss).join(" ") }));
  return drawn;
}

function nearestSample(timeMs) {
  const distance = (sample) => Math.abs(sample.time_ms - timeMs);
  return shown.samples.reduce((a, b) => (distance(b) < distance(a) ? b : a));
}

function showMoment() {
  const sample = nearestSample(cursorMs ?? shown.nowMs);
  cursor.hidden = cursorMs === undefined;
  place(cursor, { left: shown.x(sample) });
  const item = (name) => element("span", "", swatch(name), `${name} ${size(sample[name])}`);
  const largest = PARTS.filter((name) => sample[name])
    .sort((a, b) => Math.abs(sample[b]) - Math.abs(sample[a]))
    .slice(0, PARTS_READ_OUT);
  fill(
    byId("moment"),
    element("strong", "", clock(sample.time_ms)),
    ...(shown.hasRss ? [element("span", "", swatch("line"), `RSS ${size(sample.rss)}`)] : []),
    ...largest.map(item),
  );
}

function moveCursor(timeMs) {
  cursorMs = timeMs;
  if (shown) showMoment();
}

// The report itself is the newest sample, so the chart ends where the bar stands.
function samplesOf(report) {
  const now = { time_ms: report.time_ms, rss: report.fields.used_memory_rss };
  for (const { name, bytes } of report.ledger) now[name] = bytes;
  const inWindow = ({ time_ms }) => time_ms < now.time_ms && time_ms >= now.time_ms - WINDOW_MS;
  return [...report.history.filter(inWindow), now];
}

export function showHistory(report) {
  const samples = samplesOf(report);
  const x = (sample) => 1 - (report.time_ms - sample.time_ms) / WINDOW_MS;
  const { ticks, y } = sizeAxis(samples);
  const hasRss = measuredRss(report) !== undefined;
  const drawn = unbrokenRuns(samples).flatMap((run) => shapes(run, x, y, hasRss));
  const gridLine = (bytes) =>
    place(element("div", "tick", element("span", "", roundSize(bytes))), { top: y(bytes) });
  const timeLabel = (label, i) =>
    place(element("span", "time", label), { left: i / (TIME_TICKS.length - 1) });
  fill(
    chart,
    element("div", "", ...ticks.map(gridLine), ...TIME_TICKS.map(timeLabel)),
    svg("svg", { viewBox: "0 0 1 1", preserveAspectRatio: "none" }, ...drawn),
    cursor,
  );
  shown = { samples, x, hasRss, nowMs: report.time_ms };
  showMoment();
}

chart.addEventListener("pointermove", (event) => {
  const box = chart.getBoundingClientRect();
  moveCursor(shown.nowMs - ((box.right - event.clientX) / box.width) * WINDOW_MS);
});
chart.addEventListener("keydown", (event) => {
  const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
  if (!step) return;
  const at = shown.samples.indexOf(nearestSample(cursorMs ?? shown.nowMs));
  moveCursor((shown.samples[at + step] ?? shown.samples[at]).time_ms);
});
chart.addEventListener("pointerleave", () => moveCursor(undefined));
chart.addEventListener("blur", () => moveCursor(undefined));
