// What models made of spectra.

import { created, dataTable, number, prose, text } from "../data-table.js";
import { el, link } from "../dom.js";
import { percent, withSigma } from "../format.js";

export const BY_SPECTRUM = prose(
  "Spectrum",
  (row) => row.alignment.name,
  (row) => link(`spectra/${row.spectrum_id}`, row.alignment.name || row.spectrum_id),
);
export const BY_MODEL = text("Model", null, (row) => link(`models/${row.model_id}`, "Open"));

export function predictionTable(predictions, first) {
  const unknown = el(
    "span.badge",
    { title: "Like none of the classes: a stranger or a mixture" },
    "unknown",
  );
  const columns = [
    first,
    text(
      "Nearest class",
      (row) => row.label,
      (row) => [row.label, " ", row.unknown && unknown.cloneNode(true)],
    ),
    number("Probability", (row) => (row.unknown ? null : row.probabilities[row.label]), percent),
    predictions.some((row) => row.matches.length) &&
      number("Score", (row) => row.matches[0]?.score),
    number("Typicality", (row) => row.typicality),
    prose("Fractions ± 1σ", null, fractions),
    predictions.some((row) => row.warnings.length) &&
      prose("Warnings", (row) => row.warnings.join(" ")),
    created,
  ];
  return dataTable(columns.filter(Boolean), predictions);
}

function fractions({ mixture }) {
  const describe = ([name, { value, sigma }]) => [
    el("span.unbroken", `${name}: ${withSigma(value, sigma)}`),
    " ",
  ];
  return Object.entries(mixture?.fractions ?? {}).map(describe);
}
