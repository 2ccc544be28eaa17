// Tables of aligned spectra.

import { created, dataTable, measured, number, prose, text } from "../../data-table.js";
import { card, el, empty, facts, heading, hint, link, warnings } from "../../dom.js";
import { downloadButton } from "../../downloads.js";
import { axisName, count, words } from "../../format.js";
import { jobButton } from "../../forms/job-dialog.js";
import { labelFields } from "../../forms/label-fields.js";
import { listing } from "../../listing.js";
import { heatMapCard } from "../../plots/studies/heat-map.js";
import { storedHeading } from "../../stored/editing.js";
import { madeFrom } from "../../stored/made-from.js";
import { ionColumn } from "../peak-names.js";
import { peakByClass } from "./peak-by-class.js";
import { classChoice, labelledBy, loadTable } from "./table-data.js";

const RESULTS = { Explorations: "explorations", Comparisons: "comparisons", Models: "models" };
const ROWS = [
  prose(
    "Name",
    (row) => row.name,
    (row) => link(`spectra/${row.spectrum_id}`, row.name || row.spectrum_id),
  ),
  text(
    "Status",
    (row) => row.status,
    (row) => [
      el(row.status === "aligned" ? "span" : "span.badge", words(row.status)),
      row.duplicate_of != null && [" ", el("span.badge", "duplicate")],
    ],
  ),
  number("Matched peaks", (row) => row.matched, count),
  number("Residual (ppm)", (row) => row.residual_ppm),
];

export async function tableList() {
  const list = [
    number("Spectra", (row) => row.inputs.length / 2, count), // each comes with its peak list
    number("Peaks", (row) => row.peaks, count),
    text("Warp", (row) => row.settings.warp),
    text("Normalisation", (row) => words(row.settings.normalisation)),
    created,
  ];
  const nothing = "No tables yet. Select some spectra under Spectra and choose Align.";
  return [heading("Aligned tables"), await listing("tables", list, nothing)];
}

export async function tableView(id, state) {
  const table = await loadTable(id);
  const cut = `The first ${count(table.items.length)} spectra are shown. Downloads and jobs use all.`;
  const spectra = card("Spectra", null, dataTable(ROWS, table.items));
  return [
    storedHeading("tables", table, actionsOn(table)),
    facts({
      Spectra: count(table.rows),
      Peaks: count(table.peaks),
      Warp: table.settings.warp,
      Normalisation: words(table.settings.normalisation),
      Polarity: table.polarity,
      ...(await madeFrom("table", table, RESULTS)),
    }),
    warnings([...table.warnings, ...(table.next ? [cut] : [])]),
    table.peaks
      ? peakCards(table, spectra, state)
      : [empty("These spectra share no peaks."), spectra],
  ];
}

function actionsOn({ id, items, master }) {
  const metadata = items.map((row) => row.metadata);
  const study = (kind, options) =>
    jobButton(kind, () => ({ given: { table_id: id }, custom: labelFields(metadata, options) }));
  const formulas = master.some((peak) => peak.assignments.length) || null;
  return [
    study("explore", { optional: true }),
    study("compare"),
    study("train"),
    downloadButton("Areas CSV", `tables/${id}`, { format: "csv", formulas }),
    downloadButton("Sigmas CSV", `tables/${id}`, { format: "csv", formulas, quantity: "sigma" }),
    downloadButton("mzTab-M", `tables/${id}`, { format: "mztab" }),
  ];
}

function peakCards(table, spectra, state) {
  const byClass = peakByClass(table, state);
  const master = masterTable(table, (peak) => byClass.choose(table.master.indexOf(peak)));
  const heatMap = heatMapCard(table, state, (column) => {
    master.reveal(table.master[column]);
    byClass.choose(column);
  });
  const classes = classChoice(table.items, state.by, (key) => {
    heatMap.show(key, labelledBy(key));
    byClass.setClasses(key, labelledBy(key));
  });
  requestAnimationFrame(() => master.reveal(table.master[state.peak]));
  heatMap.querySelector("h2").after(classes);
  const peaks = card("Master peaks", null, master, hint("Choose a peak to see it by class."));
  return [heatMap, el("div.beside", el("div.stack", peaks, spectra), byClass)];
}

function masterTable({ axis, master }, onChoose) {
  const list = [
    measured(axisName(axis), axis),
    ionColumn(master),
    master.some((peak) => peak.fwhm) && number("FWHM", (peak) => peak.fwhm),
    number("Picked in", (peak) => peak.count, count),
    number("Found in", (peak) => peak.found, count),
  ];
  return dataTable(list.filter(Boolean), master, { onChoose });
}
