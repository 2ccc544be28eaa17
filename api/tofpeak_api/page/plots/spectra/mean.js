// The mean of spectra whose points lie at different places.

import { peakAt } from "./peaks.js";

const BINS = 2400;
const FAINTEST_MAXIMUM = 0.03; // of the tallest in view

/**
 * The mean of `curves` over a range, on a common grid. A curve's value in a bin is its highest
 * point there, so that a thinned spectrum keeps its peaks. Beyond its record it does not count.
 */
export function meanCurve(curves, [low, high]) {
  const step = (high - low) / BINS;
  const x = Array.from({ length: BINS + 1 }, (_, bin) => low + bin * step);
  const all = curves.map((curve) => resampled(curve, x, step));
  const mean = (_, bin) => {
    const known = all.map((y) => y[bin]).filter((y) => y != null);
    return known.length ? known.reduce((sum, y) => sum + y) / known.length : null;
  };
  return { x, y: x.map(mean), step };
}

function resampled({ x, y, centroided }, grid, step) {
  let next = 0;
  return grid.map((centre) => {
    let top = null;
    for (; x[next] < centre + step / 2; next++) {
      if (x[next] >= centre - step / 2) top = Math.max(top ?? -Infinity, y[next]);
    }
    if (top != null || centroided) return top ?? 0;
    if (next === 0 || next === x.length) return null;
    const share = (centre - x[next - 1]) / (x[next] - x[next - 1]);
    return y[next - 1] + share * (y[next] - y[next - 1]);
  });
}

/** A mean has no peak list. Each of its maxima is named by the middle one of its members' peaks. */
export function peaksOfMean({ x, y, step }, peakLists, unit) {
  const least = FAINTEST_MAXIMUM * Math.max(...y);
  const maxima = x.filter((_, i) => y[i] > least && y[i] > y[i - 1] && y[i] >= y[i + 1]);
  const middleAt = (at) => {
    const found = peakLists.map((peaks) => peakAt(peaks, unit, at, step)).filter(Boolean);
    return found.sort((a, b) => a[unit] - b[unit])[found.length >> 1];
  };
  return [...new Set(maxima.map(middleAt).filter(Boolean))];
}
