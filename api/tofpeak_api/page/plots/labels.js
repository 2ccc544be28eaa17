// Positions written over the peaks of a spectrum.

import { significant } from "../format.js";

/** The tallest peaks whose `x` lie `gap` apart, leaving out any at the foot of a taller one. */
export function tallestApart(peaks, size, gap) {
  const [sorted, kept] = [peaks.toSorted((a, b) => size(b) - size(a)), []];
  for (const peak of sorted) {
    const within = (reach) => (other) => Math.abs(other.x - peak.x) < reach;
    if (!kept.some(within(gap)) && sorted.find(within(gap / 3)) === peak) kept.push(peak);
  }
  return kept;
}

/** `points` are pairs of x and y. */
export const labelTrace = (points) => ({
  mode: "text",
  x: points.map(([x]) => x),
  y: points.map(([, y]) => y),
  text: points.map(([x]) => significant(x, 6)),
  textposition: points.map(([, y]) => (y < 0 ? "bottom center" : "top center")),
  textfont: { size: 11, color: "#586675" },
  cliponaxis: false,
  hoverinfo: "skip",
  showlegend: false,
});
