// How a window of a spectrum is drawn. A `view` has its `range`, `unit`, `scale` and `width`.

import { axisName } from "../format.js";
import { GREY, axis, colour, sticks } from "./plot.js";

const LABEL_PIXELS = 70;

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
    line("data", intensity, { color: "#2b3a48", width: 1 }),
    { ...line("fit", fit, { color: colour(1), width: 1.2 }), opacity: 0.85 },
    line("background", background, { color: colour(2), width: 1.5 }),
    { ...line("residual", residual, { color: colour(0), width: 1 }), yaxis: "y2" },
  ];
  const reach = 1.1 * Math.max(...inView(x, residual, view).map(Math.abs), 0) || 1;
  const layout = layoutOf(trace, peaks, view, [
    ...inView(x, intensity, view),
    ...inView(x, fit, view),
  ]);
  layout.xaxis.anchor = "y2";
  layout.yaxis.domain = [0.26, 1];
  layout.yaxis2 = axis("data − fit", {
    domain: [0, 0.2],
    range: [-reach, reach],
    fixedrange: true,
  });
  return [traces, { ...layout, showlegend: true, hovermode: "x unified" }];
}

export function stickFigure(trace, peaks, view) {
  const traces = [{ ...sticks(trace.x, trace.intensity), line: { color: colour(0), width: 1.5 } }];
  const layout = layoutOf(trace, peaks, view, [0, ...inView(trace.x, trace.intensity, view)]);
  if (view.scale.type === "log")
    traces[0].y = traces[0].y.map((y) => (y === 0 ? Number.MIN_VALUE : y));
  return [traces, layout];
}

const inView = (x, y, { range }) => y.filter((_, i) => x[i] >= range[0] && x[i] <= range[1]);

function layoutOf(trace, peaks, view, heights) {
  const levels = heights.map(view.scale.to).filter(Number.isFinite);
  let [low, high] = levels.length ? [Math.min(...levels), Math.max(...levels)] : [0, 1];
  if (view.scale.type === "log") low = Math.max(low, high - 6);
  else if (low > 0 && low < high / 2) low = 0;
  const span = high - low || 1;
  const range = [low - 0.01 * span, high + 0.1 * span];
  return {
    xaxis: axis(axisName(view.unit), {
      range: [...view.range],
      exponentformat: "none",
      hoverformat: ".7~g",
    }),
    yaxis: axis("intensity", { type: view.scale.type, range, fixedrange: true }),
    annotations: labels(trace, peaks, view),
    legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", uirevision: "kept" },
  };
}

/** The positions of the tallest peaks in view, as many as have room. */
function labels(trace, peaks, { range: [low, high], scale, width }) {
  const [gap, kept] = [((high - low) * LABEL_PIXELS) / width, []];
  const size = (peak) => peak.height ?? peak.area;
  for (const peak of peaks
    .filter(({ x }) => x > low && x < high)
    .sort((a, b) => size(b) - size(a))) {
    if (kept.every((other) => Math.abs(other.x - peak.x) > gap)) kept.push(peak);
  }
  return kept.map((peak) => {
    const after = Math.max(
      trace.x.findIndex((x) => x >= peak.x),
      1,
    );
    const y = scale.to(Math.max(size(peak), ...trace.intensity.slice(after - 1, after + 1)));
    const font = { size: 11, color: "#586675" };
    return {
      x: peak.x,
      y,
      text: peak.x.toPrecision(6),
      font,
      arrowcolor: GREY,
      arrowwidth: 1,
      arrowhead: 0,
      ax: 0,
      ay: -16,
      standoff: 2,
    };
  });
}
