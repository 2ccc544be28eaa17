// Following a job to its end, and finding what it made.

import { get, post } from "./api.js";
import { bar, button, el, failure, link, warnings } from "./dom.js";
import { counted } from "./format.js";
import { notice, reporting } from "./tray.js";

const RETRY_MS = 3000;
const WAIT = { headers: { Prefer: "wait=1" } };
const TITLES = {
  ingest: "Read and pick",
  pick: "Pick again",
  calibrate: "Calibrate",
  annotate: "Sample sheet",
  align: "Align",
  compare: "Compare",
  train: "Train",
  predict: "Predict",
  ingest_image: "Read image",
  region: "Region spectrum",
  sharpen: "Sharpen",
  separate: "Separate",
  factorize: "Factorize",
  segment: "Segment",
  assign: "Assign ions",
  explore: "Explore",
  library: "Library",
};
const SECTIONS = {
  calibration_id: "calibrations",
  table_id: "tables",
  comparison_id: "comparisons",
  model_id: "models",
  factorization_id: "factorizations",
  image_id: "images",
  spectrum_id: "spectra",
};

export const titleOf = (kind) => TITLES[kind] ?? kind;
export const isActive = (job) => ["queued", "running"].includes(job.status);
export const statusOf = (job) => el(`span.badge.${job.status}`, job.status);
export const cancelButton = (job) =>
  button(
    "Cancel",
    reporting(() => post(`jobs/${job.id}/cancel`)),
  );
export const progressOf = (job) =>
  el("progress", job.status === "running" ? { value: job.progress } : {});

/** Where a job's result is shown. */
export function pathOf({ result, spec }) {
  const made = Object.keys(SECTIONS).find((name) => result[name]);
  if (made) return `${SECTIONS[made]}/${result[made]}`;
  const spectra = result.spectrum_ids ?? spec.spectrum_ids;
  if (spectra?.length === 1) return `spectra/${spectra[0]}`;
  return spec.model_id ? `models/${spec.model_id}` : "spectra";
}

export function summaryOf({ result }) {
  const spectra = result.spectrum_ids ?? result.peak_list_ids ?? result.predictions;
  const size = spectra?.length ?? (result.metadata && Object.keys(result.metadata).length);
  return size && !result.calibration_id ? counted(size, "spectrum", "spectra") : "Open the result";
}

/** What a job that succeeded left undone. */
export function remarksOf({ result }) {
  const leftOut = [...(result.failures ?? []), ...(result.skipped ?? [])];
  return [...leftOut.map(({ name, reason }) => `${name}: ${reason}`), ...(result.warnings ?? [])];
}

/** Shows progress in the tray, and then opens the result unless the user has moved on. */
export async function follow(job, note = notice(titleOf(job.kind)), startedAt = location.hash) {
  const cancel = cancelButton(job);
  const [status, meter] = [el("span.grow"), el("div")];
  note.show(bar(status, cancel), meter);
  while (isActive(job)) {
    status.replaceChildren(statusOf(job));
    meter.replaceChildren(progressOf(job));
    try {
      job = await get(`jobs/${job.id}`, {}, WAIT);
    } catch (error) {
      if (error.status < 500) return note.show(failure(error));
      meter.replaceChildren(failure(error));
      await new Promise((resolve) => setTimeout(resolve, RETRY_MS));
    }
  }
  if (job.status !== "succeeded") {
    return note.show(job.error ? failure(new Error(job.error.detail)) : statusOf(job));
  }
  note.show(bar(statusOf(job), link(pathOf(job), summaryOf(job))), warnings(remarksOf(job)));
  if (location.hash !== startedAt || document.querySelector("dialog")) return;
  if (!remarksOf(job).length && job.kind !== "annotate") note.close();
  open(pathOf(job));
}

function open(path) {
  if (location.hash === `#/${path}`) dispatchEvent(new HashChangeEvent("hashchange"));
  else location.hash = `#/${path}`;
}
