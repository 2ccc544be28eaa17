// A spectrum's peaks over those of a library's reference, which are coloured by whether they were
// found. Heights are drawn by their square roots, as the score weighs them.

import { labelTrace, tallestApart } from "../labels.js";
import { GREY, axis, colour, sticks } from "../plot.js";

const LABEL_PIXELS = 80;
const TICKS = [-1, -0.5, 0, 0.5, 1];
const heightOf = (peak) => Math.max(peak.height ?? peak.area ?? 0, 0);

/** The traces and the layout. Without the `reference` peaks, the match's own are drawn alike. */
export function mirrorFigure(query, match, reference, width) {
  const known = reference ?? [...match.matched, ...match.missing].map((mz) => ({ mz, height: 1 }));
  const above = scaled(query, 1, 1);
  const below = scaled(known, -1, 1 + match.drift_ppm / 1e6);
  const nearest = (mz) =>
    below.reduce((best, peak) => (Math.abs(peak.mz - mz) < Math.abs(best.mz - mz) ? peak : best));
  const [found, missing] = [match.matched.map(nearest), match.missing.map(nearest)];
  const judged = new Set([...found, ...missing]);
  const others = below.filter((peak) => !judged.has(peak));
  const traces = [
    stickTrace("spectrum", above, colour(0)),
    stickTrace(`found (${found.length})`, found, colour(2)),
    stickTrace(`missing (${missing.length})`, missing, colour(1)),
    stickTrace("too weak to expect", others, GREY),
  ];
  const positions = [...above, ...below].map((peak) => peak.x);
  const gap = ((Math.max(...positions) - Math.min(...positions)) * LABEL_PIXELS) / width;
  const named = [above, below].flatMap((side) => tallestApart(side, ({ y }) => Math.abs(y), gap));
  const yaxis = axis("height, on a square-root scale", {
    tickvals: TICKS,
    ticktext: TICKS.map((tick) => `${100 * tick ** 2}%`),
    ...{ range: [-1.15, 1.15], fixedrange: true, zeroline: true, zerolinecolor: GREY },
  });
  const layout = { xaxis: axis("m/z", { exponentformat: "none" }), yaxis, showlegend: true };
  return [[...traces, labelTrace(named.map(({ x, y }) => [x, y]))], layout];
}

function scaled(peaks, sign, stretch) {
  const tallest = Math.max(...peaks.map(heightOf)) || 1;
  return peaks.map((peak) => ({
    mz: peak.mz,
    x: peak.mz * stretch,
    y: sign * Math.sqrt(heightOf(peak) / tallest),
  }));
}

function stickTrace(name, peaks, color) {
  const [x, y] = [peaks.map((peak) => peak.x), peaks.map((peak) => peak.y)];
  return { ...sticks(x, y), name, line: { color, width: 1.5 }, hovertemplate: "m/z %{x:.6~g}" };
}
