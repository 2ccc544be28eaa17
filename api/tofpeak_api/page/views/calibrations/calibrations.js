// Mass calibrations and their residuals.

import { get } from "../../api.js";
import { created, dataTable, number, prose, text } from "../../data-table.js";
import { card, columns, facts, heading, warnings } from "../../dom.js";
import { jsonButton } from "../../downloads.js";
import { percent, significant, withSigma } from "../../format.js";
import { listing } from "../../listing.js";
import { GREY, axis, figure, marker, plain } from "../../plots/plot.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { formula } from "../peak-table.js";

const nameOf = ({ reference, mz }) => reference.formula ?? significant(mz, 7);

export async function calibrationList() {
  const references = (row) => row.settings.reference_set ?? row.residuals.map(nameOf).join(", ");
  const list = [
    prose("References", references),
    number("Matched", (row) => row.residuals.length),
    number("RMS (ppm)", (row) => row.rms_ppm),
    created,
  ];
  const nothing = "No calibrations yet. Open a spectrum and choose Calibrate.";
  return [heading("Calibrations"), await listing("calibrations", list, nothing)];
}

export async function calibrationView(id) {
  const made = await get(`calibrations/${id}`);
  const coefficient = (name, i) =>
    withSigma(made.coefficients[name], Math.sqrt(made.covariance?.[i]?.[i]));
  const summary = facts({
    Spectrum: nameLink("spectra", made.inputs[0]),
    Set: made.settings.reference_set,
    Law: made.settings.quadratic ? "t = a√m + b + c·m" : "t = a√m + b",
    a: coefficient("a", 0),
    b: coefficient("b", 1),
    c: made.settings.quadratic ? coefficient("c", 2) : null,
    "RMS residual": `${significant(made.rms_ppm)} ppm`,
    "Degrees of freedom": made.degrees_of_freedom,
  });
  return [
    storedHeading("calibrations", made, jsonButton(made)),
    summary,
    warnings(made.warnings),
    columns(
      card("Residuals", null, residualPlot(made.residuals)),
      card("References", null, dataTable(RESIDUALS, made.residuals)),
    ),
    made.unmatched.length > 0 &&
      card(
        "References not used",
        null,
        dataTable([ION, prose("Reason", (row) => row.reason)], made.unmatched),
      ),
  ];
}

const ION = {
  ...text("Ion", nameOf, (row) =>
    row.reference.formula ? formula(row.reference.formula) : nameOf(row),
  ),
  style: "wraps",
};
const RESIDUALS = [
  ION,
  number(
    "True m/z",
    (row) => row.mz,
    (mz) => mz.toPrecision(7),
  ),
  number(
    "Found m/z",
    (row) => row.calibrated_mz,
    (mz) => mz.toPrecision(7),
  ),
  number(
    "Residual (ppm)",
    (row) => row.residual_ppm,
    (ppm, row) => withSigma(ppm, row.counting_sigma_ppm),
  ),
  number("Right peak", (row) => row.probability, percent),
];

function residualPlot(residuals) {
  const trace = {
    mode: "markers",
    marker: marker(0),
    x: residuals.map((each) => each.mz),
    y: residuals.map((each) => each.residual_ppm),
    error_y: { array: residuals.map((each) => each.counting_sigma_ppm), thickness: 1 },
    text: residuals.map((each) => plain(nameOf(each))),
    hoverinfo: "text+y",
  };
  const yaxis = axis("found − true (ppm), ± 1σ of counting", {
    zeroline: true,
    zerolinecolor: GREY,
  });
  return figure("Residuals of the references", [trace], { xaxis: axis("m/z"), yaxis });
}
