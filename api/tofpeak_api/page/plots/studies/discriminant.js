// Where spectra lie among a model's classes.

import { pictureCard } from "../picture-card.js";
import { axis, figure, plain } from "../plot.js";
import { LEGEND, OPENS_POINTS, classTraces, pointTrace } from "./class-points.js";

export const PREDICTED = { color: "#1c2733", symbol: "circle-open", size: 11, line: { width: 2 } };
const UNKNOWN = { color: "#1c2733", symbol: "x-thin-open", size: 9, line: { width: 2 } };
const HELP =
  "Training spectra lie further apart here than new ones will. Judge by the held-out accuracy. Click a point to open it.";

export function discriminantCard(model, predictions) {
  const flat = model.spectra[0].coordinates.length === 1;
  const place = ({ coordinates: [x, y] }, row) => ({ x, y: flat ? plain(row) : y });
  const trained = model.spectra.map((each, i) => ({
    ...place(each, each.label),
    label: each.label,
    text: `row ${each.row + 1}: ${each.label}; held out, called ${each.predicted}`,
    path: `spectra/${model.spectrum_ids[i]}`,
  }));
  const called = (name, unknown, marker) => {
    const own = predictions.filter((each) => each.coordinates.length && each.unknown === unknown);
    const point = (each) => ({
      ...place(each, name),
      text: `${each.alignment.name}: nearest ${each.label}`,
      path: `predictions/${each.id}`,
    });
    return pointTrace(name, own.map(point), marker);
  };
  const traces = [
    ...classTraces(trained),
    called("predicted", false, PREDICTED),
    called("unknown", true, UNKNOWN),
  ];
  const yaxis = flat ? axis("class", { type: "category" }) : axis("discriminant 2");
  const layout = { xaxis: axis("discriminant 1"), yaxis, ...LEGEND };
  const graph = figure("Discriminant plot", traces, layout, OPENS_POINTS);
  return pictureCard("Discriminant plot", graph, HELP);
}
