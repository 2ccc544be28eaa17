// The project's spectra: upload, find, select, and start jobs on them.

import { getAll } from "../api.js";
import { created, number, prose, text } from "../data-table.js";
import { bar, button, el, fill, heading, hint, latestOnly, link } from "../dom.js";
import { count, counted, flatten } from "../format.js";
import { field } from "../forms/fields.js";
import { jobButton, openDialog } from "../forms/job-dialog.js";
import { dropZone, upload } from "../forms/upload.js";
import { listing } from "../listing.js";
import { reporting } from "../tray.js";

const TOLD_BY_THE_NAME = ["path", "stem", "format"];

export async function spectrumList() {
  const [place, problem, selection] = [el("div"), el("div"), newSelection()];
  const search = el("input", {
    type: "search",
    size: 34,
    ariaLabel: "Filter by metadata",
    placeholder: "Filter: species=E. coli, batch=7",
  });
  const load = latestOnly(problem);
  let query = {};

  async function show(signal) {
    const metadata = parseFilter(search.value);
    const nothing = metadata
      ? "No spectrum has these metadata."
      : "No spectra yet. Drop a file above, and its peaks are picked at once.";
    selection.set([]);
    const list = await listing("spectra", [selection.column, ...COLUMNS], nothing, { metadata });
    if (signal?.aborted) return;
    query = { metadata };
    fill(place, list);
  }

  async function selectAll() {
    selection.set((await getAll("spectra", query)).items.map((spectrum) => spectrum.id));
  }

  function onsubmit(event) {
    event.preventDefault();
    load(show);
  }

  await show();
  const tools = bar(
    el("form.bar.grow", { onsubmit }, search, el("button", "Filter")),
    button("Select all", reporting(selectAll)),
    selection.controls,
    button("Sample sheet…", () => askForSheet(query)),
  );
  return [heading("Spectra"), dropZone("spectra"), tools, problem, place];
}

const COLUMNS = [
  prose(
    "Name",
    (row) => row.name,
    (row) => link(`spectra/${row.id}`, row.name || row.id),
  ),
  number("Points", (row) => row.points, count),
  number(
    "m/z",
    (row) => row.mz_min,
    (low, row) => (low == null ? "uncalibrated" : `${low.toFixed(1)} to ${row.mz_max.toFixed(1)}`),
  ),
  {
    ...text("Metadata", describe, (row) => el("span", { title: describe(row) }, describe(row))),
    style: "cut",
  },
  created,
];

function describe({ metadata }) {
  const pairs = Object.entries(flatten(metadata)).filter(
    ([key]) => !TOLD_BY_THE_NAME.includes(key),
  );
  return pairs.map((pair) => pair.join("=")).join(", ");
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

/** The ticked spectra, with their column of boxes and the buttons that act on them. */
function newSelection() {
  const [ids, status] = [new Set(), hint()];
  const subject = () => counted(ids.size, "spectrum", "spectra");
  const starter = (kind, more) =>
    jobButton(kind, () => ({
      given: { spectrum_ids: [...ids].reverse(), ...more },
      subject: subject(),
    }));
  const buttons = [
    button("Clear", () => set([])),
    starter("align", { metadata: null, job_id: null }),
    starter("predict"),
    starter("pick"),
  ];

  function refresh() {
    status.textContent = `${count(ids.size)} selected`;
    for (const each of buttons) each.disabled = !ids.size;
  }

  function set(others) {
    ids.clear();
    for (const id of others) ids.add(id);
    for (const box of document.querySelectorAll("td input")) box.checked = ids.has(box.value);
    refresh();
  }

  function box({ id, name }) {
    const onchange = () => {
      if (!ids.delete(id)) ids.add(id);
      refresh();
    };
    return el("input", {
      type: "checkbox",
      value: id,
      checked: ids.has(id),
      ariaLabel: `Select ${name}`,
      onchange,
    });
  }

  return { set, column: text("", null, box), controls: [status, buttons] };
}

function askForSheet(query) {
  const file = el("input", { type: "file", required: true });
  const key = field(
    "key",
    el("input"),
    "The column that names the spectra. Left out, it is found.",
  );
  const scope = query.metadata ? "the spectra that match the filter" : "all spectra of the project";
  const contents = [
    hint(
      `One column names a file or folder, and the others become its metadata. Rows are looked for among ${scope}.`,
    ),
    el("div.fields", field("CSV file", file).element, key.element),
  ];
  openDialog("Attach a sample sheet", contents, () => {
    upload("sample-sheets", [...file.files], { ...query, key: key.read() });
  });
}
