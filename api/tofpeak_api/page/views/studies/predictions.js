// The list of predictions, and for those of one job the verdict on each sample.

import { currentState, overlayPath } from "../../address.js";
import { get } from "../../api.js";
import { created, dataTable, number, prose, text } from "../../data-table.js";
import { card, facts, heading, hint, link } from "../../dom.js";
import { download, saveButton } from "../../downloads.js";
import { count, percent } from "../../format.js";
import { listing } from "../../listing.js";
import { nameLink } from "../../stored/names.js";
import { someOf } from "./class-names.js";
import { ANSWER, PROBABILITY, SCORE } from "./prediction-table.js";
import { unlessDeleted } from "./table-data.js";

const holds = (present) =>
  prose("Mixture of", (row) => (present(row)?.length > 1 ? someOf(present(row)) : null));

export async function predictionList({ job_id }) {
  const job = job_id && (await unlessDeleted(get(`jobs/${encodeURIComponent(job_id)}`)));
  const columns = [ANSWER, PROBABILITY, SCORE, holds((row) => row.mixture?.present), created];
  const nothing = "No predictions yet. Select some spectra under Spectra and choose Predict.";
  const verdicts = job?.result?.verdicts ?? [];
  const save = () =>
    download("predictions", { job_id, search: currentState().search, format: "csv" });
  return [
    heading("Predictions", saveButton("CSV", save)),
    job_id &&
      facts({
        Model: job?.spec.model_id && nameLink("models", job.spec.model_id),
        "These are of one job": link("predictions", "Show all predictions"),
      }),
    verdicts.length > 0 && verdictCard(verdicts, job.spec.sample),
    await listing("predictions", columns, nothing, { query: { job_id } }),
  ];
}

function verdictCard(verdicts, key) {
  const columns = [
    text(key, (row) => row.sample),
    ANSWER,
    PROBABILITY,
    number(
      "Spectra",
      (row) => row.spectra.length,
      (size, row) => link(overlayPath({ spectra: row.spectrum_ids }), count(size)),
    ),
    number("Agreement", (row) => row.agreement, percent),
    holds((row) => row.present),
    prose("Not ruled out", (row) => someOf(row.confusable_with) || null),
    prose("Warnings", (row) => row.warnings.join(" ") || null),
  ];
  const isKnown = (column) =>
    column === ANSWER || verdicts.some((row) => column.value(row) != null);
  const help = hint(
    "One answer for each sample. Agreement is the share of its spectra that give it.",
  );
  return card("Verdicts", null, dataTable(columns.filter(isKnown), verdicts), help);
}
