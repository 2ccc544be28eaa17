// Classifiers, their validation and their predictions.

import { get } from "../../api.js";
import { created, dataTable, number, text } from "../../data-table.js";
import { card, columns, el, facts, heading, hint, warnings } from "../../dom.js";
import { jsonButton } from "../../downloads.js";
import { axisName, count, percent, significant } from "../../format.js";
import { listing } from "../../listing.js";
import { discriminantCard } from "../../plots/studies/discriminant.js";
import { mixtureCard } from "../../plots/studies/mixtures.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { ionColumn } from "../peak-names.js";
import { CLASSES, classBadge } from "./class-names.js";
import { confusionCard } from "./confusion.js";
import { libraryParts } from "./libraries.js";
import { peakByClass } from "./peak-by-class.js";
import { BY_SPECTRUM, predictionTable } from "./prediction-table.js";
import { loadTable, masterOf, unlessDeleted } from "./table-data.js";

const MOST_IN_HALF_A_PAGE = 10; // classes

export async function modelList() {
  const list = [
    text("Label", (row) => row.settings.label),
    text("Method", (row) => row.method),
    CLASSES,
    number("Held-out accuracy", (row) => row.cross_validation?.accuracy, percent),
    number("Permutation p", (row) => row.permutation?.p_value),
    created,
  ];
  const nothing =
    "No models yet. Open a table and choose Train, or select references under Spectra and choose Library.";
  return [heading("Models and libraries"), await listing("models", list, nothing)];
}

export async function modelView(id, state) {
  const [model, page] = await Promise.all([
    get(`models/${id}`),
    get("predictions", { input: id, limit: 1000 }),
  ]);
  const predictions = page.items;
  const title = page.next ? `The newest ${count(predictions.length)} predictions` : "Predictions";
  const save = jsonButton(predictions, `${model.name} predictions`);
  return [
    storedHeading("models", model, jsonButton(model)),
    await (model.method === "library" ? libraryParts : trainedParts)(model, state, predictions),
    predictions.length > 0 && card(title, save, predictionTable(predictions, BY_SPECTRUM)),
  ];
}

async function trainedParts(model, state, predictions) {
  const confusion = confusionCard(model);
  const plots = [discriminantCard(model, predictions), mixtureCard(model, predictions)];
  const isWide = model.classes.length > MOST_IN_HALF_A_PAGE;
  const labels = new Map(model.spectra.map(({ row, label }) => [row, label]));
  const table = unlessDeleted(loadTable(model.inputs[0]));
  const byClass = peakByClass(table, state, model.selected_peaks[0]?.column);
  byClass.setClasses(model.settings.label, (_, row) => labels.get(row));
  const markers = markerCard(model, await masterOf(model.inputs[0]), byClass);
  return [
    summary(model),
    warnings(model.warnings),
    isWide && confusion,
    el("div.beside", el("div.stack", !isWide && confusion, markers), byClass),
    isWide ? plots : columns(plots),
  ];
}

function summary({ cross_validation: validation, permutation, ...model }) {
  const interval = validation.accuracy_interval.map(percent).join(" to ");
  return facts({
    Table: nameLink("tables", model.inputs[0]),
    Label: model.settings.label,
    Method: model.method,
    "Grouped by": model.settings.group ?? "nothing",
    "Held-out accuracy (95% interval)": `${percent(validation.accuracy)} (${interval})`,
    ...(validation.repeats > 1 && {
      [`Range of ${validation.repeats} repeats`]: validation.accuracy_range
        .map(percent)
        .join(" to "),
    }),
    "Balanced accuracy": percent(validation.balanced_accuracy),
    "Permutation p": significant(permutation.p_value, 2),
  });
}

function markerCard(model, master, byClass) {
  const badge = classBadge(model);
  const peaks = model.selected_peaks.map((peak) => ({ ...master[peak.column], ...peak }));
  const list = [
    number(
      axisName(model.axis),
      (peak) => peak.position,
      (position) => position.toPrecision(7),
    ),
    ionColumn(peaks),
    text(
      "Highest in",
      (peak) => peak.highest_in,
      (peak) => badge(peak.highest_in),
    ),
    number("Stability", (peak) => peak.stability, percent),
  ];
  const onChoose = (peak) => byClass.choose(peak.column);
  const table = dataTable(list.filter(Boolean), peaks, {
    nothing: "This model uses all peaks.",
    onChoose,
  });
  table.reveal(peaks.find((peak) => peak.column === byClass.column()));
  return card("Selected peaks", null, table, hint("Choose a peak to see it in the spectra."));
}
