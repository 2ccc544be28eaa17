// The axes of a spectrum. A `view` has its `range`, its `unit` and its `width` in pixels.

import { axisName } from "../../format.js";
import { GREY, axis } from "../plot.js";

export const SIDE_MARGINS = { l: 68, r: 22 };
export const HEADROOM = 0.2; // for three lines of label

const LONGEST_TICK = 1e4;

/** Fixed margins keep the plot still, and save a second drawing at each zoom. So 25,000 is 25k. */
export function steadyAxis(title, more) {
  const isLong = more.type === "log" || more.range.some((end) => Math.abs(end) >= LONGEST_TICK);
  const ticks = isLong && { exponentformat: "SI", minexponent: 3 };
  return axis(title, { automargin: false, fixedrange: true, ...ticks, ...more });
}

export const inView = (x, y, { range }) => y.filter((_, i) => x[i] >= range[0] && x[i] <= range[1]);
export const highest = (values) => values.reduce((a, b) => Math.max(a, b), -Infinity);
export const lowest = (values) => values.reduce((a, b) => Math.min(a, b), Infinity);

/**
 * `bands` are ranges to shade: `{from, to, colour}`. A band of no width is a dotted line.
 * The top margin grows only for a legend of several rows.
 */
export const frameOf = ({ range, unit, width, bands = [], legendWidth = 400 }) => ({
  xaxis: steadyAxis(axisName(unit), {
    range: [...range],
    fixedrange: false,
    exponentformat: "none",
    hoverformat: ".7~g",
    spikethickness: 1,
    spikecolor: GREY,
  }),
  margin: { ...SIDE_MARGINS, t: 28, b: 42, autoexpand: legendWidth > width - 100 },
  legend: {
    orientation: "h",
    x: 0,
    y: 1,
    yanchor: "bottom",
    uirevision: "kept",
    tracegroupgap: 0,
    maxheight: 60,
  },
  shapes: bands.map(({ from, to, colour }) => ({
    type: from === to ? "line" : "rect",
    ...{ x0: from, x1: to, yref: "paper", y0: 0, y1: 1, layer: "below" },
    fillcolor: colour,
    opacity: from === to ? 0.7 : 0.18,
    line: { color: colour, width: 1, dash: from === to ? "dot" : "solid" },
  })),
});
