// Classifiers, their validation and their predictions.

import { get } from "../api.js";
import { created, dataTable, number, prose, text } from "../data-table.js";
import { card, columns, facts, heading, link, warnings } from "../dom.js";
import { jsonButton } from "../downloads.js";
import { axisName, classNames, count, percent, significant } from "../format.js";
import { listing } from "../listing.js";
import { discriminantCard, mixtureCard } from "../plots/classes.js";
import { BY_SPECTRUM, predictionTable } from "./prediction-table.js";

export async function modelList() {
  const list = [
    text(
      "Label",
      (row) => row.settings.label,
      (row) => link(`models/${row.id}`, row.settings.label),
    ),
    text("Method", (row) => row.method),
    prose("Classes", (row) => classNames(row).join(", ")),
    number("Held-out accuracy", (row) => row.cross_validation?.accuracy, percent),
    number("Permutation p", (row) => row.permutation?.p_value),
    created,
  ];
  const nothing = "No models yet. Open a table and choose Train.";
  return [heading("Models"), await listing("models", list, nothing)];
}

export async function modelView(id) {
  const [model, page] = await Promise.all([
    get(`models/${id}`),
    get("predictions", { input: id, limit: 1000 }),
  ]);
  const predictions = page.items;
  const title = page.next ? `The newest ${count(predictions.length)} predictions` : "Predictions";
  return [
    ...(model.method === "library" ? libraryParts(model) : trainedParts(model, predictions)),
    predictions.length > 0 &&
      card(
        title,
        jsonButton(predictions, `${id}-predictions`),
        predictionTable(predictions, BY_SPECTRUM),
      ),
  ];
}

function trainedParts(model, predictions) {
  return [
    heading(`Model of ${model.settings.label}`, jsonButton(model)),
    summary(model),
    warnings(model.warnings),
    columns(discriminantCard(model, predictions), mixtureCard(model, predictions)),
    columns(
      card("Held-out spectra", null, confusion(model)),
      card("Selected peaks", null, selectedPeaks(model)),
    ),
  ];
}

function libraryParts(library) {
  const relatives = new Map(
    library.close_relatives.flatMap((names) => names.map((name) => [name, names])),
  );
  const list = [
    text("Label", (row) => row.name),
    number("References", (row) => row.spectra, count),
    prose("Close relatives", (row) =>
      (relatives.get(row.name) ?? []).filter((name) => name !== row.name).join(", "),
    ),
  ];
  return [
    heading(`Library of ${library.settings.label}`, jsonButton(library)),
    warnings(library.warnings),
    card("Labels", null, dataTable(list, library.classes)),
  ];
}

function summary({ cross_validation: validation, permutation, ...model }) {
  const interval = validation.accuracy_interval.map(percent).join(" to ");
  return facts({
    Table: link(`tables/${model.inputs[0]}`, "Open"),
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

function confusion(model) {
  const names = classNames(model);
  const rows = model.cross_validation.confusion.map((counts, i) => ({ name: names[i], counts }));
  const called = names.map((name, j) => number(`called ${name}`, (row) => row.counts[j], count));
  return dataTable([text("True class", (row) => row.name), ...called], rows);
}

function selectedPeaks(model) {
  const list = [
    number(
      axisName(model.axis),
      (peak) => peak.position,
      (position) => position.toPrecision(7),
    ),
    text("Highest in", (peak) => peak.highest_in),
    number("Stability", (peak) => peak.stability, percent),
  ];
  return dataTable(list, model.selected_peaks, { nothing: "This model uses all peaks." });
}
