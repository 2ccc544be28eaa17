// The project's spectra: upload, find, select, label, and start jobs on them.

import { go, overlayPath } from "../../address.js";
import { get } from "../../api.js";
import { button, el, heading, link } from "../../dom.js";
import { jobButton } from "../../forms/job-dialog.js";
import { labelFields } from "../../forms/label-fields.js";
import { dropZone } from "../../forms/upload.js";
import { spectraOf } from "../../jobs.js";
import { listing } from "../../listing.js";
import { howMany } from "../../stored/names.js";
import { pickButton } from "./picking.js";
import { COLUMNS } from "./columns.js";
import { askForSheet, labelButton } from "./labelling.js";

const NOTHING = "No spectra yet. Drop a file above, and its peaks are picked at once.";
const NOTHING_LEFT = "None of this job's spectra is here.";
const BY_IDS_ALONE = { metadata: null, job_id: null };

export async function spectrumList(state) {
  const job = state.job_id && (await get(`jobs/${encodeURIComponent(state.job_id)}`));
  const madeThem = job?.kind === "ingest";
  const filter = el("input", {
    type: "search",
    name: "filter",
    ariaLabel: "Filter by metadata",
    placeholder: "Filter by metadata: species=E. coli, batch=7",
  });
  const list = await listing("spectra", COLUMNS, job ? NOTHING_LEFT : NOTHING, {
    filters: [filter],
    query: (now) => ({
      metadata: parseFilter(now.filter ?? ""),
      job_id: madeThem ? job.id : null,
    }),
    only: job && !madeThem ? new Set(spectraOf(job)) : null,
    actions,
  });
  const sheet = button("Sample sheet…", () => askForSheet(list, job || list.isFiltered()));
  return [heading("Spectra", sheet), dropZone("spectra"), job && origin(job), list];
}

const origin = (job) =>
  el("p.note", `Only the spectra of the job “${job.name}”. `, link("spectra", "Show all spectra"));

function actions(selected) {
  const oldestFirst = () => selected().reverse();
  const ids = () => oldestFirst().map((row) => row.id);
  const these = (more) => ({
    given: { spectrum_ids: ids(), ...more },
    subject: howMany("spectra", ids().length),
  });
  const library = () => {
    const metadata = selected().map((row) => row.metadata);
    return { ...these(BY_IDS_ALONE), custom: labelFields(metadata, { singles: true }) };
  };
  return [
    button("Overlay", () => go(overlayPath({ spectra: ids() }))),
    labelButton(selected),
    pickButton(these),
    jobButton("assign", these),
    jobButton("align", () => these(BY_IDS_ALONE)),
    jobButton("library", library),
    jobButton("predict", these),
  ];
}

function parseFilter(filter) {
  if (!filter.trim()) return null;
  const metadata = Object.create(null);
  for (const condition of filter.split(/,(?=[^,]*=)/)) {
    const [, key, value] = /^([^=]+)=(.*)$/.exec(condition) ?? [];
    if (!key) throw new Error("Write the filter as key=value, with commas between conditions.");
    const path = key.trim().split(".");
    const parent = path
      .slice(0, -1)
      .reduce((at, name) => (at[name] ??= Object.create(null)), metadata);
    parent[path.at(-1)] = value.trim();
  }
  return metadata;
}
