// The zoom of a spectrum's plot, kept in the address as `from` and `to`, or as an `mz` to go to.

import { currentPath, remember } from "../../address.js";

const SETTLING_MS = 150; // browsers limit how often the address may change, and a wheel is fast
let pending;

/** A window in channels means nothing once the spectrum has been calibrated. */
export function windowIn({ from, to, mz, axis }, unit = axis) {
  const range = axis && axis !== unit ? [] : [from, to].map(Number);
  return { range: range[0] < range[1] ? range : null, at: Number(mz) || null };
}

export function rememberWindow(low, high, unit) {
  const [from, to] = [low, high].map((end) => Number(end.toPrecision(9)));
  const [path, axis] = [currentPath(), unit === "channel" ? unit : null];
  clearTimeout(pending);
  pending = setTimeout(() => currentPath() === path && remember({ from, to, axis }), SETTLING_MS);
}

export const markerAt = (x) => (x ? [{ from: x, to: x, colour: "#1c2733" }] : []);
