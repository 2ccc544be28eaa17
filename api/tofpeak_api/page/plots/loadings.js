// A component's spectrum as sticks, with the largest named.

import { axisName } from "../format.js";
import { labelTrace, tallestApart } from "./labels.js";
import { GREY, axis, sticks } from "./plot.js";

const LEAST_LABELLED = 0.03; // of the largest loading
const LABEL_PIXELS = 75;

/** The figure for a plot of this width. A stick's tip can be clicked, and its `customdata` is its place. */
export function loadingFigure(x, y, unit, color, width) {
  const lines = { ...sticks(x, y), line: { color, width: 1.5 }, hoverinfo: "skip" };
  const tips = {
    ...{ x, y, customdata: [...x.keys()], mode: "markers", marker: { color, opacity: 0 } },
    hovertemplate: `${axisName(unit)} %{x:.6~g}: %{y:.3~g}<extra></extra>`,
  };
  const layout = {
    xaxis: axis(axisName(unit), { exponentformat: "none" }),
    yaxis: axis("loading", { zeroline: true, zerolinecolor: GREY }),
  };
  return [[lines, labelsOf(x, y, width), tips], layout];
}

function labelsOf(x, y, width) {
  const least = LEAST_LABELLED * Math.max(...y.map(Math.abs));
  const peaks = x.map((_, j) => ({ x: x[j], y: y[j] })).filter((peak) => Math.abs(peak.y) > least);
  const named = tallestApart(
    peaks,
    (peak) => Math.abs(peak.y),
    ((x.at(-1) - x[0]) * LABEL_PIXELS) / width || 1,
  );
  return labelTrace(named.map((peak) => [peak.x, peak.y]));
}
