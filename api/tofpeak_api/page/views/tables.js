// Tables of aligned spectra.

import { getAll } from "../api.js";
import { created, dataTable, measured, number, prose, text } from "../data-table.js";
import { card, columns, el, empty, facts, heading, link, select, warnings } from "../dom.js";
import { downloadButton } from "../downloads.js";
import { axisName, count, counted, flatten, words } from "../format.js";
import { field } from "../forms/fields.js";
import { jobButton } from "../forms/job-dialog.js";
import { listing } from "../listing.js";
import { heatMapCard } from "../plots/heat-map.js";

const MOST_ROWS = 2000; // more than a screen has lines of pixels

export async function tableList() {
  const spectra = (row) => row.inputs.length / 2; // each spectrum comes with its peak list
  const list = [
    text("Table", spectra, (row) => link(`tables/${row.id}`, sizeOf(spectra(row), row.peaks))),
    text("Warp", (row) => row.settings.warp),
    text("Normalisation", (row) => words(row.settings.normalisation)),
    created,
  ];
  const nothing = "No tables yet. Select some spectra under Spectra and choose Align.";
  return [heading("Aligned tables"), await listing("tables", list, nothing)];
}

const sizeOf = (rows, peaks) =>
  `${counted(rows, "spectrum", "spectra")} × ${counted(peaks, "peak")}`;

export async function tableView(id) {
  const table = await getAll(`tables/${id}`, {}, MOST_ROWS);
  const keys = varyingKeys(table.items);
  const study = () => ({ given: { table_id: id }, custom: labelFields(keys) });
  const actions = [
    jobButton("compare", study),
    jobButton("train", study),
    downloadButton("Areas CSV", `tables/${id}`, { format: "csv" }),
    downloadButton("Sigmas CSV", `tables/${id}`, { format: "csv", quantity: "sigma" }),
    downloadButton("mzTab-M", `tables/${id}`, { format: "mztab" }),
  ];
  const cut = table.next
    ? [`The first ${count(table.items.length)} spectra are shown. Downloads and jobs use all.`]
    : [];
  const master = [
    measured(axisName(table.axis), table.axis),
    number("FWHM", (peak) => peak.fwhm),
    number("Picked in spectra", (peak) => peak.count, count),
    number("Found in spectra", (peak) => peak.found, count),
  ];
  return [
    heading(`Table of ${sizeOf(table.rows, table.peaks)}`, actions),
    facts({
      Warp: table.settings.warp,
      Normalisation: words(table.settings.normalisation),
      Polarity: table.polarity,
    }),
    warnings([...table.warnings, ...cut]),
    table.peaks ? heatMapCard(table, [...keys.keys()]) : empty("These spectra share no peaks."),
    columns(
      card("Spectra", null, dataTable(ROWS, table.items)),
      card("Master peaks", null, dataTable(master, table.master)),
    ),
  ];
}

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

/** The metadata keys that tell rows apart, with their numbers of values, fewest first. */
function varyingKeys(rows) {
  const all = rows.map((row) => flatten(row.metadata));
  const sizeOfKey = (key) =>
    new Set(all.map((each) => each[key]).filter((value) => value != null)).size;
  const sizes = [...new Set(all.flatMap(Object.keys))].map((key) => [key, sizeOfKey(key)]);
  return new Map(sizes.filter(([, size]) => size > 1).sort((a, b) => a[1] - b[1]));
}

function labelFields(keys) {
  if (!keys.size) {
    throw new Error(
      "No metadata tell these spectra apart. Attach a sample sheet under Spectra first.",
    );
  }
  const choices = [...keys].map(([key, size]) => [key, `${key} (${size} values)`]);
  const aboutGroups =
    "What makes spectra dependent: a spot, a patient, a batch. Without it, replicates flatter every figure.";
  return {
    label: field("label", select(choices), "The metadata key that holds each spectrum's class."),
    group: field("group", select([["", "none"], ...choices]), aboutGroups),
  };
}
