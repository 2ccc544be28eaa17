// One spectrum beside its peaks.

import { get } from "../../api.js";
import { dataTable, number } from "../../data-table.js";
import { card, el, facts, heading, hint, link, warnings } from "../../dom.js";
import { downloadButton, jsonButton } from "../../downloads.js";
import { axisName, count, counted, flatten, moment, percent, significant } from "../../format.js";
import { field } from "../../forms/fields.js";
import { jobButton } from "../../forms/job-dialog.js";
import { traceCard } from "../../plots/trace.js";
import { peakTable, widthOf } from "../peak-table.js";
import { BY_MODEL, predictionTable } from "../prediction-table.js";

const WIDTHS_AROUND_A_PEAK = 8;

export async function spectrumView(id) {
  const [spectrum, peaks, predictions] = await Promise.all([
    get(`spectra/${id}`),
    get(`spectra/${id}/peaks`),
    get("predictions", { input: id }),
  ]);
  const metadata = flatten(spectrum.metadata);
  return [
    heading(spectrum.name || id, actionsOn(spectrum)),
    summary(spectrum, peaks),
    warnings([...spectrum.warnings, ...peaks.warnings]),
    await traceBesidePeaks(spectrum, peaks),
    peaks.humps.length > 0 && humpCard(peaks.humps),
    predictions.items.length > 0 &&
      card("Predictions", null, predictionTable(predictions.items, BY_MODEL)),
    Object.keys(metadata).length > 0 && card("Metadata", null, facts(metadata)),
  ];
}

function actionsOn({ id }) {
  const these = () => ({ given: { spectrum_ids: [id] } });
  const calibration = () => ({
    given: { spectrum_id: id, apply_to: [], calibration_by: "auto" },
    custom: { references: referenceField() },
  });
  return [
    jobButton("pick", these),
    jobButton("calibrate", calibration),
    jobButton("predict", these),
    downloadButton("Original file", `spectra/${id}/file`),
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
      ? link(`calibrations/${peaks.calibration_id}`, "fitted here")
      : spectrum.mz_min == null
        ? "none"
        : "the file's own",
    Image: typeof image === "string" ? link(`images/${image}`, "Open") : null,
    Uploaded: moment(spectrum.created_at),
  });
}

function qualityFacts(quality) {
  if (!quality) return {};
  return {
    Resolution: quality.resolution == null ? null : count(quality.resolution),
    "Explained signal": percent(quality.explained_signal),
    "Strong peaks": count(quality.strong_peaks),
    "Poor fits": count(quality.poor_fits),
  };
}

function humpCard(humps) {
  const unit = humps[0].mz_start == null ? "channel" : "mz";
  const place = (value) => significant(value, 6);
  const columns = [
    number(`From ${axisName(unit)}`, (hump) => hump[`${unit}_start`], place),
    number(`To ${axisName(unit)}`, (hump) => hump[`${unit}_stop`], place),
    number("Height", (hump) => hump.height),
    number("Area", (hump) => hump.area),
  ];
  const meaning = hint("Broad features that count as background. Each range is at half height.");
  return card("Humps", null, dataTable(columns, humps), meaning);
}

async function traceBesidePeaks(spectrum, peaks) {
  const status = hint();
  const table = peakTable(peaks.items, zoomTo, "No peak stands above the noise here.");
  const trace = await traceCard(spectrum, peaks, showWithin);
  let choosing = false;

  function showWithin(low, high) {
    if (choosing) return; // the table stays as it is while the user walks through it
    const within = peaks.items.filter(
      (peak) => peak[trace.unit] >= low && peak[trace.unit] <= high,
    );
    status.textContent = `${count(within.length)} of ${counted(peaks.items.length, "peak")}, ± one sigma. Choose one to zoom to it.`;
    table.setRows(within);
  }

  function zoomTo(peak) {
    const reach = WIDTHS_AROUND_A_PEAK * (widthOf(peak, trace.unit) ?? 0.5);
    choosing = true;
    trace.zoom(peak[trace.unit] - reach, peak[trace.unit] + reach);
    choosing = false;
    trace.scrollIntoView({ block: "nearest" });
  }

  showWithin(-Infinity, Infinity);
  const exporter = (name) =>
    downloadButton(name, `peak-lists/${peaks.id}`, { format: name.toLowerCase() });
  const exports = [["CSV", "mzML", "MGF", "PMF"].map(exporter), jsonButton(peaks)];
  return el("div.columns.lopsided", trace, card("Peaks", exports, table, status));
}

function referenceField() {
  const input = el("input", { required: true, placeholder: "CH3+, C2H3+, C3H5+, 55.0542" });
  const help =
    "Five or more ions, as formulas or m/z, between commas. Without an m/z axis, say roughly in which channel two of them lie: 7034@8100.";
  const made = field("references", input, help, (list) =>
    list
      .split(/[,;\s]+/)
      .filter(Boolean)
      .map(parseReference),
  );
  made.element.classList.add("wide");
  return made;
}

function parseReference(written) {
  const [ion, channel] = written.split("@");
  if (channel !== undefined && !(Number(channel) >= 0 && channel)) {
    throw new Error(`In "${written}", a channel number must follow the @.`);
  }
  const identity = Number.isNaN(Number(ion)) ? { formula: ion } : { mz: Number(ion) };
  return { ...identity, channel: channel && Number(channel) };
}
