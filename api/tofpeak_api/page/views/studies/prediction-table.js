// What models made of spectra.

import { created, dataTable, number, prose } from "../../data-table.js";
import { el, link } from "../../dom.js";
import { percent, withSigma } from "../../format.js";
import { nameLink } from "../../stored/names.js";

const ABOUT_UNKNOWN = "Like none of the classes: a stranger or a mixture";

export const BY_SPECTRUM = prose(
  "Spectrum",
  (row) => row.alignment.name,
  (row) => link(`predictions/${row.id}`, row.alignment.name || row.spectrum_id),
);
export const BY_MODEL = prose("Model", null, (row) => [
  nameLink("models", row.model_id),
  " · ",
  link(`predictions/${row.id}`, "Details"),
]);

/** Of a prediction or of a verdict. */
export const answerOf = ({ label, unknown }) => [
  unknown && [el("span.badge", { title: ABOUT_UNKNOWN }, "unknown"), label && " nearest: "],
  label,
];

export const ANSWER = {
  ...prose("Class", (row) => (row.unknown ? null : row.label), answerOf),
  style: "wraps",
};
export const PROBABILITY = number(
  "Probability",
  (row) => (row.unknown ? null : row.probabilities[row.label]),
  percent,
);
export const SCORE = number("Score", (row) => row.matches[0]?.score);

export function predictionTable(predictions, first) {
  const columns = [
    ANSWER,
    PROBABILITY,
    SCORE,
    number("Typicality", (row) => row.typicality),
    prose("Fractions ± 1σ", (row) => row.mixture?.present.join(), fractions),
    prose("Warnings", (row) => row.warnings.join(" ") || null),
  ];
  const isKnown = (column) =>
    column === ANSWER || predictions.some((row) => column.value(row) != null);
  return dataTable([first, ...columns.filter(isKnown), created], predictions);
}

/** Of the classes that are present. Results of version 0.1.0 do not say which those are. */
function fractions({ mixture }) {
  const names = mixture?.present.length ? mixture.present : Object.keys(mixture?.fractions ?? {});
  return names.map((name) => {
    const { value, sigma } = mixture.fractions[name];
    return [el("span.class", `${name}: ${withSigma(value, sigma)}`), " "];
  });
}
