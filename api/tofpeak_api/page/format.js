// Numbers, times and metadata as people read them.

const UNKNOWN = "–";

/** Both to the second significant digit of the sigma. */
export function withSigma(value, sigma) {
  if (value == null) return UNKNOWN;
  if (!sigma) return significant(value, 8);
  const power = Math.floor(Math.log10(sigma.toPrecision(2))) - 1;
  const round = (number) =>
    power > 0
      ? String(Math.round(number / 10 ** power) * 10 ** power)
      : number.toFixed(Math.min(-power, 100));
  return `${round(value)} ± ${round(sigma)}`;
}

export function significant(value, digits = 3) {
  if (value == null) return UNKNOWN;
  const rounded = Number(value.toPrecision(digits));
  return rounded && Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

export const count = (value) => Math.round(value).toLocaleString("en");
export const counted = (value, one, many = `${one}s`) =>
  `${count(value)} ${value === 1 ? one : many}`;
export const percent = (share) => (share == null ? UNKNOWN : `${significant(100 * share)}%`);
export const words = (name) => name.replaceAll("_", " ");
export const asText = (value) => (typeof value === "object" ? JSON.stringify(value) : `${value}`);
export const axisName = (axis) => (axis === "mz" ? "m/z" : "channel");
export const axisOf = (peaks) => (peaks.some((peak) => peak.mz != null) ? "mz" : "channel");
export const classNames = (result) => result.classes.map((each) => each.name);

/** Local time. The Swedish form is that of ISO 8601. */
export const moment = (time) => new Date(time).toLocaleString("sv");

/** Nested keys become `site.lab`, as the service writes them. */
export function flatten(metadata, prefix = "") {
  const entries = Object.entries(metadata).flatMap(([key, value]) =>
    value?.constructor === Object
      ? Object.entries(flatten(value, `${prefix}${key}.`))
      : [[prefix + key, asText(value)]],
  );
  return Object.fromEntries(entries);
}
