// Each peak's ratio between two classes, against its significance.

import { classNames } from "../../format.js";
import { classMarkers } from "../class-colours.js";
import { GREY, axis, plain } from "../plot.js";
import { LEGEND } from "./class-points.js";

const CROWDED = 1500; // points
const RING = { symbol: "circle-open", size: 17, color: "#1c2733", line: { width: 2 } };

/** Where one of the two classes lacks a peak, only a bound of its ratio is known. */
export const ratioOrBound = ({ ratio, ratio_low: low, ratio_high: high }) =>
  [ratio, low, high].find((each) => each > 0);

/**
 * The traces and the layout, for the classes `shown`, with rings around the `chosen` peak. Each of
 * `peaks` has a `title` and its `column`, which is its point's `customdata`.
 */
export function volcanoFigure(comparison, peaks, shown, chosen) {
  const markerOf = classMarkers(classNames(comparison));
  const pointsOf = (name, some) =>
    some
      .map((peak) => ({
        ...peak,
        p_value: peak.classes[name].p_value,
        ratio: ratioOrBound(peak.classes[name]),
      }))
      .filter(({ ratio, p_value }) => ratio > 0 && p_value > 0);
  const placed = (points) => ({
    mode: "markers",
    x: points.map((point) => Math.log2(point.ratio)),
    y: points.map((point) => -Math.log10(point.p_value)),
  });
  const traces = shown.map((name) => {
    const [points, marker] = [pointsOf(name, peaks), markerOf(name)];
    const symbol = points.map((point) => marker.symbol + (point.significant ? "" : "-open"));
    return {
      ...placed(points),
      name: plain(name),
      marker: { ...marker, symbol, size: peaks.length * shown.length > CROWDED ? 5 : 7 },
      text: points.map((point) => plain(`${point.title} in ${name}`)),
      customdata: points.map((point) => point.column),
      hoverinfo: "text",
    };
  });
  const ringed = shown.flatMap((name) => pointsOf(name, chosen ? [chosen] : []));
  const rings = { ...placed(ringed), marker: RING, hoverinfo: "skip", showlegend: false };
  const title = `log₂ ratio to ${comparison.settings.reference}`;
  const xaxis = axis(title, { zeroline: true, zerolinecolor: GREY });
  const layout = { xaxis, yaxis: axis("−log₁₀ p"), ...LEGEND, uirevision: shown.join() };
  return [[...traces, rings], layout];
}
