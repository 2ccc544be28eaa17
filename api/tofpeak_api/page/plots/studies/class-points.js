// Spectra as points, in their classes' colours.

import { go } from "../../address.js";
import { classMarkers } from "../class-colours.js";
import { GREY, plain } from "../plot.js";

const collator = new Intl.Collator("en", { numeric: true });
const UNLABELLED = { color: GREY, size: 8, opacity: 0.85 };

export const classesOf = (labels) =>
  [...new Set(labels)].filter((label) => label != null).sort(collator.compare);

/** A point has `x`, `y`, a `text` and the `path` that a click opens. */
export const pointTrace = (name, points, marker) => ({
  name: plain(name),
  mode: "markers",
  marker,
  x: points.map((each) => each.x),
  y: points.map((each) => each.y),
  text: points.map((each) => plain(each.text)),
  customdata: points.map((each) => each.path),
  hoverinfo: "text",
});

/** A trace for each `label` among the points, and a grey one for those without. */
export function classTraces(points) {
  const names = classesOf(points.map((each) => each.label));
  const markerOf = classMarkers(names);
  const of = (name) => points.filter((each) => (each.label ?? null) === name);
  const traces = names.map((name) => pointTrace(name, of(name), markerOf(name)));
  return of(null).length ? [...traces, pointTrace("no class", of(null), UNLABELLED)] : traces;
}

/** A part of a layout. Many classes scroll, and leave the plot its room. */
export const LEGEND = {
  showlegend: true,
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom", traceorder: "normal", maxheight: 80 },
};

/** Options for a plot of such points. */
export const OPENS_POINTS = {
  events: { plotly_click: ({ points: [{ customdata }] }) => customdata && go(customdata) },
};
