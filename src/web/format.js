// Figures as people read them.

export const NOT_MEASURED = "not measured";

const UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
const DURATIONS = [["d", 86400], ["h", 3600], ["min", 60]];

function scale(bytes) {
  let value = Math.abs(bytes);
  let unit = 0;
  for (; value >= 1024 && unit < UNITS.length - 1; unit++) value /= 1024;
  return [value, UNITS[unit]];
}

export function size(bytes) {
  if (bytes === undefined) return NOT_MEASURED;
  const [value, unit] = scale(bytes);
  return `${bytes < 0 ? "−" : ""}${value.toFixed(unit === "B" ? 0 : 1)} ${unit}`;
}

// For bounds and ticks, which are round numbers: "1.25 KiB", "64 MiB".
export function roundSize(bytes) {
  const [value, unit] = scale(bytes);
  return `${bytes < 0 ? "−" : ""}${Number(value.toFixed(2))} ${unit}`;
}

export const count = (number) => number.toLocaleString("en-US");

export function percent(share) {
  if (share > 0 && share < 0.01) return "<1%";
  return `${Math.round(100 * share)}%`;
}

export function duration(seconds) {
  const [unit, length] = DURATIONS.find(([, length]) => seconds >= 2 * length) ?? ["s", 1];
  return `${Math.floor(seconds / length)} ${unit}`;
}

export const UNNAMED_PREFIXES = ["(none)", "(other)"];

// Restores the punctuation that is escaped only for the sake of INFO and /metrics. Every other
// escape stays, "%" included, so distinct prefixes still look distinct.
export function prefixName(escaped) {
  const plain = escaped.replace(/%(22|28|29|2C|3D|5C)/g, decodeURIComponent);
  return UNNAMED_PREFIXES.includes(plain) ? escaped : plain;
}

export const clock = (timeMs) => new Date(timeMs).toLocaleTimeString("en-GB");

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);
