// What the list says of each spectrum.

import { created, number, text } from "../../data-table.js";
import { el } from "../../dom.js";
import { count, flatten } from "../../format.js";

export const spectrumColumns = () => [
  number("Points", (row) => row.points, count),
  number(
    "m/z",
    (row) => row.mz_min,
    (low, row) => (low == null ? "uncalibrated" : `${low.toFixed(1)} to ${row.mz_max.toFixed(1)}`),
  ),
  {
    ...text("Metadata", describe, (row) => el("span", { title: describe(row) }, describe(row))),
    style: "cut",
  },
  created,
];

const describe = ({ metadata }) =>
  Object.entries(flatten(metadata))
    .map((pair) => pair.join("="))
    .join(", ");
