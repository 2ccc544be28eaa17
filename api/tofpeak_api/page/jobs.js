// Following a job to its end, and finding what it made.

import { currentPath, go, pathWith, redraw } from "./address.js";
import { get, post } from "./api.js";
import { bar, button, el, failure, link, warnings } from "./dom.js";
import { howMany, singularOf } from "./stored/names.js";
import { notice, reporting } from "./tray.js";

const RETRY_MS = 3000;
const WAIT = { headers: { Prefer: "wait=1" } };
const TITLES = {
  pick: "Pick again",
  calibrate: "Calibrate",
  align: "Align",
  compare: "Compare",
  train: "Train",
  predict: "Predict",
  region: "Region spectrum",
  sharpen: "Sharpen",
  separate: "Separate",
  factorize: "Factorize",
  segment: "Segment",
  assign: "Assign ions",
  explore: "Explore",
  library: "Library",
};
// These change the spectra in view, so the view stays, with its filter and selection.
const IN_PLACE = ["annotate", "pick", "assign"];
const SECTIONS = {
  calibration_id: "calibrations",
  table_id: "tables",
  exploration_id: "explorations",
  comparison_id: "comparisons",
  model_id: "models",
  factorization_id: "factorizations",
  segmentation_id: "segmentations",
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

const madeBy = ({ result }) => Object.keys(SECTIONS).find((name) => result[name]);

/** Where a job's result is shown. */
export function pathOf(job) {
  const { id, result } = job;
  const made = madeBy(job);
  if (made) return `${SECTIONS[made]}/${result[made]}`;
  if (result.predictions?.length === 1) return `predictions/${result.predictions[0].id}`;
  if (result.predictions?.length) return pathWith("predictions", { job_id: id });
  const spectra = spectraOf(job);
  return spectra.length === 1 ? `spectra/${spectra[0]}` : pathWith("spectra", { job_id: id });
}

/** The ids of the spectra that a job made, labelled or worked on. */
export const spectraOf = ({ result, spec }) =>
  result?.spectrum_ids ??
  (result?.metadata ? Object.keys(result.metadata) : (spec.spectrum_ids ?? []));

export function summaryOf(job) {
  const made = madeBy(job);
  if (made) return `Open the ${singularOf(SECTIONS[made])}`;
  const predicted = job.result.predictions?.length;
  return predicted ? howMany("predictions", predicted) : howMany("spectra", spectraOf(job).length);
}

/** What a job that succeeded left undone. */
export function remarksOf({ result }) {
  const leftOut = [...(result.failures ?? []), ...(result.skipped ?? [])];
  return [...leftOut.map(({ name, reason }) => `${name}: ${reason}`), ...(result.warnings ?? [])];
}

/**
 * Shows progress in the tray. Unless the user has moved on, it then opens the result, or calls
 * `onDone(job)` if that is given. Before that it waits for the `next` job, if there is one.
 */
export async function follow(job, options = {}) {
  const { note = notice(job.name), startedAt = currentPath(), onDone, next } = options;
  const cancel = cancelButton(job);
  const [status, meter] = [el("span"), el("div")];
  note.show(bar(status, meter, cancel));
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
  const [outcome, remarks] = [
    bar(statusOf(job), link(pathOf(job), summaryOf(job))),
    remarksOf(job),
  ];
  if (remarks.length) note.show(outcome, warnings(remarks));
  else note.settle(outcome);
  if (next) await follow(next, { startedAt: null });
  if (currentPath() !== startedAt || document.querySelector("dialog")) return;
  const staysHere = IN_PLACE.includes(job.kind);
  if (!remarks.length && !staysHere) note.close();
  if (onDone) await reporting(onDone)(job);
  else if (staysHere) redraw();
  else go(pathOf(job));
}
