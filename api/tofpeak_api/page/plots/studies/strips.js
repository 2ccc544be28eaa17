// One peak's value in each spectrum, with a strip for each class.

import { significant } from "../../format.js";
import { axis } from "../plot.js";
import { classTraces, classesOf } from "./class-points.js";
import { shortened } from "./ticks.js";

const JITTER = 0.6; // of a strip's height
const GOLDEN = 0.618034; // whose multiples spread evenly

/** The traces and the layout. `rows` are a table's, each with its `label`. */
export function stripFigure(rows, column) {
  const names = classesOf(rows.map((row) => row.label));
  const points = rows
    .filter((row) => row.value[column] != null)
    .map((row, i) => ({
      x: row.value[column],
      y: names.indexOf(row.label) + JITTER * (((i * GOLDEN) % 1) - 0.5),
      label: row.label,
      text: `${row.name}: ${significant(row.value[column])}`,
      path: `spectra/${row.spectrum_id}`,
    }));
  const means = [...Map.groupBy(points, (each) => each.label)].map(([name, own]) => {
    const [x, y] = [own.reduce((sum, each) => sum + each.x, 0) / own.length, names.indexOf(name)];
    const line = { width: 2, color: "#1c2733" };
    return { type: "line", x0: x, x1: x, y0: y - 0.4, y1: y + 0.4, line };
  });
  const ticks = { tickvals: [...names.keys()], ticktext: names.map(shortened) };
  const layout = {
    xaxis: axis("normalised area", { rangemode: "tozero" }),
    yaxis: axis("", { ...ticks, range: [names.length - 0.4, -0.6], fixedrange: true }),
    margin: { l: 20, r: 15, t: 5, b: 45 },
    shapes: means,
  };
  return [classTraces(points), layout];
}
