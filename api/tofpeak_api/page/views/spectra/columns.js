// What the list says of each spectrum.

import { created, number, text } from "../../data-table.js";
import { el } from "../../dom.js";
import { count, flatten } from "../../format.js";
import { sourceOf } from "../../label-keys.js";

const known = (format) => (value) => (value == null ? "" : format(value));

export const COLUMNS = [
  { ...text("Labels", (row) => labelsOf(row).flat().join(" ") || null, chips), style: "wraps" },
  number(
    "m/z",
    (row) => row.mz_min,
    (low, row) => (low == null ? "none in the file" : `${count(low)} to ${count(row.mz_max)}`),
  ),
  number("Strong peaks", (row) => row.quality?.strong_peaks, known(count)),
  number("m/Δm", (row) => row.quality?.resolution, known(count)),
  created,
];

/** What people attached, without what the file itself said. */
const labelsOf = ({ metadata }) =>
  Object.entries(flatten(metadata)).filter(([key, value]) => value && sourceOf(key) === 0);

function chips(row) {
  return labelsOf(row).map(([key, value]) => [el("span.chip", el("span", `${key}=`), value), " "]);
}
