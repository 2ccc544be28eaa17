// How a window of a spectrum is drawn. A `view` has its `range`, `unit`, `scale` and `width`.

import { axisName } from "../format.js";
import { axis, colour, sticks } from "./plot.js";
import { labelTrace, tallestApart } from "./labels.js";

const LABEL_PIXELS = 70;

// Fixed margins keep the plot still, and save a second drawing at each zoom.
const steadyAxis = (title, more) => axis(title, { automargin: false, ...more });

export function profileFigure(trace, peaks, view) {
  const { x, intensity, fit, background } = trace;
  const residual = intensity.map((value, i) => value - fit[i]);
  const line = (name, y, style) => ({
    name,
    x,
    y,
    mode: "lines",
    line: style,
    hovertemplate: "%{y:.5~g}",
  });
  const traces = [
    line("data", intensity, { color: "#8592a0", width: 1 }),
    line("fit", fit, { color: colour(1), width: 1.4 }),
    line("background", background, { color: colour(2), width: 1.5 }),
    { ...line("residual", residual, { color: colour(0), width: 1 }), yaxis: "y2" },
  ];
  const reach = 1.1 * Math.max(...inView(x, residual, view).map(Math.abs), 0) || 1;
  const layout = layoutOf(view, [...inView(x, intensity, view), ...inView(x, fit, view)]);
  layout.xaxis.anchor = "y2";
  layout.yaxis.domain = [0.26, 1];
  layout.yaxis2 = steadyAxis("data − fit", {
    domain: [0, 0.2],
    range: [-reach, reach],
    fixedrange: true,
  });
  return [
    [...traces, labels(trace, peaks, view)],
    { ...layout, showlegend: true, hovermode: "x unified" },
  ];
}

export function stickFigure(trace, peaks, view) {
  const traces = [{ ...sticks(trace.x, trace.intensity), line: { color: colour(0), width: 1.5 } }];
  const layout = layoutOf(view, [0, ...inView(trace.x, trace.intensity, view)]);
  if (view.scale.type === "log")
    traces[0].y = traces[0].y.map((y) => (y === 0 ? Number.MIN_VALUE : y));
  return [[...traces, labels(trace, peaks, view)], layout];
}

const inView = (x, y, { range }) => y.filter((_, i) => x[i] >= range[0] && x[i] <= range[1]);

function layoutOf(view, heights) {
  const levels = heights.map(view.scale.to).filter(Number.isFinite);
  let [low, high] = levels.length ? [Math.min(...levels), Math.max(...levels)] : [0, 1];
  if (view.scale.type === "log") low = Math.max(low, high - 6);
  else if (low > 0 && low < high / 2) low = 0;
  const span = high - low || 1;
  const ticks = view.scale.type === "log" && span > 2 ? { dtick: 1 } : {};
  const range = [low - 0.01 * span, high + 0.1 * span];
  return {
    xaxis: steadyAxis(axisName(view.unit), {
      range: [...view.range],
      exponentformat: "none",
      hoverformat: ".7~g",
    }),
    yaxis: steadyAxis("intensity", { type: view.scale.type, range, fixedrange: true, ...ticks }),
    margin: { l: 70, r: 25, t: 25, b: 45 },
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", uirevision: "kept" },
  };
}

/** The positions of the tallest peaks in view. A trace draws far faster than annotations do. */
function labels(trace, peaks, { range: [low, high], width }) {
  const size = (peak) => peak.height ?? peak.area;
  const within = peaks.filter(({ x }) => x > low && x < high);
  const gap = ((high - low) * LABEL_PIXELS) / width;
  const named = tallestApart(within, size, gap);
  const top = (peak) => {
    const range = [peak.x - gap / 4, peak.x + gap / 4];
    return Math.max(size(peak), ...inView(trace.x, trace.intensity, { range }));
  };
  return labelTrace(named.map((peak) => [peak.x, top(peak)]));
}
