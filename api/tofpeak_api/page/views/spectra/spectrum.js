// One spectrum: what can be done with it, its plot and peaks, and all else that is known of it.

import { get } from "../../api.js";
import { dataTable, number } from "../../data-table.js";
import { card, columns, facts, hint, warnings } from "../../dom.js";
import { downloadButton } from "../../downloads.js";
import { axisName, count, flatten, moment, percent, significant } from "../../format.js";
import { jobButton } from "../../forms/job-dialog.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { BY_MODEL, predictionTable } from "../studies/prediction-table.js";
import { pickButton } from "./picking.js";
import { calibrateButton } from "../calibrations/calibrating.js";
import { earlierListNote, historyCard } from "./history.js";
import { labelButton } from "./labelling.js";
import { plotAndPeaks } from "./plot-and-peaks.js";

export async function spectrumView(id, state) {
  const [spectrum, history, predictions] = await Promise.all([
    get(`spectra/${id}`),
    get(`spectra/${id}/peak-lists`, { limit: 1000 }),
    get("predictions", { input: id }),
  ]);
  const shown = history.items.find((list) => list.id === state.list);
  const peaks = await get(shown ? `peak-lists/${shown.id}` : `spectra/${id}/peaks`);
  const isCurrent = peaks.id === spectrum.peak_list_id;
  const workspace = await plotAndPeaks(spectrum, peaks, state);
  const these = () => ({ given: { spectrum_ids: [id] } });
  // Jobs take the current list, so they are not offered beside another.
  const jobs = isCurrent && [
    pickButton(these, peaks),
    calibrateButton(spectrum, peaks, workspace.calibrateByClicking),
    jobButton("assign", these),
    jobButton("predict", these),
  ];
  const aboutMetadata = [
    labelButton(() => [spectrum]),
    downloadButton("Original file", `spectra/${id}/file`),
  ];
  return [
    storedHeading("spectra", spectrum, jobs),
    !isCurrent && earlierListNote(peaks),
    summary(spectrum, peaks),
    warnings([...spectrum.warnings, ...peaks.warnings]),
    workspace.parts,
    historyCard(history.items, peaks),
    predictions.items.length > 0 &&
      card("Predictions", null, predictionTable(predictions.items, BY_MODEL)),
    columns(
      card("Metadata", aboutMetadata, facts(flatten(spectrum.metadata))),
      peaks.humps.length > 0 && humpCard(peaks.humps),
    ),
  ];
}

function summary(spectrum, peaks) {
  const { image_id: image } = spectrum.metadata;
  return facts({
    Points: count(spectrum.points),
    Peaks: count(peaks.items.length),
    ...qualityFacts(peaks.quality),
    Picker: peaks.centroided ? "none: the file holds centroids" : peaks.settings.method,
    Noise: peaks.noise?.kind,
    "Line shape": peaks.line_shape?.name,
    Calibration: peaks.calibration_id
      ? nameLink("calibrations", peaks.calibration_id)
      : spectrum.mz_min == null
        ? "none"
        : "the file's own",
    Image: typeof image === "string" ? nameLink("images", image) : null,
    Uploaded: moment(spectrum.created_at),
  });
}

function qualityFacts(quality) {
  if (!quality) return {};
  return {
    "Resolution m/Δm": quality.resolution == null ? null : count(quality.resolution),
    "Explained signal": percent(quality.explained_signal),
    "Strong peaks": count(quality.strong_peaks),
    "Poor fits": count(quality.poor_fits),
  };
}

function humpCard(humps) {
  const unit = humps[0].mz_start == null ? "channel" : "mz";
  const place = (value) => significant(value, 6);
  const list = [
    number(`From ${axisName(unit)}`, (hump) => hump[`${unit}_start`], place),
    number(`To ${axisName(unit)}`, (hump) => hump[`${unit}_stop`], place),
    number("Height", (hump) => hump.height),
    number("Area", (hump) => hump.area),
  ];
  const meaning = hint("Broad features that count as background. Each range is at half height.");
  return card("Humps", null, dataTable(list, humps), meaning);
}
