// How a window of one spectrum is drawn.

import { colour, sticks } from "../plot.js";
import { HEADROOM, frameOf, highest, inView, lowest, steadyAxis } from "./axes.js";
import { peakLabels } from "./peaks.js";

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
    line("fit", fit, { color: colour(0), width: 1.3 }),
    line("background", background, { color: colour(4), width: 1.3 }),
    { ...line("residual", residual, { color: colour(2), width: 1 }), yaxis: "y2" },
  ];
  const reach = 1.1 * Math.max(highest(inView(x, residual, view).map(Math.abs)), 0) || 1;
  const layout = layoutOf(view, [...inView(x, intensity, view), ...inView(x, fit, view)]);
  layout.xaxis.anchor = "y2";
  layout.yaxis.domain = [0.21, 1];
  layout.yaxis2 = steadyAxis("residual", { domain: [0, 0.16], range: [-reach, reach], nticks: 4 });
  return [
    [...traces, peakLabels(peaks, [{ x, y: intensity }], view)],
    { ...layout, showlegend: true, hovermode: "x unified" },
  ];
}

export function stickFigure({ x, intensity }, peaks, view) {
  const drawn = { ...sticks(x, intensity), line: { color: colour(0), width: 1.5 } };
  if (view.logarithmic) drawn.y = drawn.y.map((y) => (y === 0 ? Number.MIN_VALUE : y));
  const layout = layoutOf(view, [0, ...inView(x, intensity, view)]);
  return [[drawn, peakLabels(peaks, [{ x, y: intensity }], view)], layout];
}

function layoutOf(view, heights) {
  const levels = view.logarithmic ? heights.map(Math.log10).filter(Number.isFinite) : heights;
  let [low, high] = levels.length ? [lowest(levels), highest(levels)] : [0, 1];
  if (view.logarithmic) low = Math.max(low, high - 6);
  else if (low > 0 && low < high / 2) low = 0;
  const span = high - low || 1;
  const yaxis = steadyAxis("intensity", {
    type: view.logarithmic ? "log" : "linear",
    range: [low - 0.01 * span, high + HEADROOM * span],
    ...(view.logarithmic && span > 2 && { dtick: 1 }),
  });
  return { ...frameOf(view), yaxis };
}
