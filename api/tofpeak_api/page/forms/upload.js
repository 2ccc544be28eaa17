// The place to drop files, with the choices of how to read them.

import { currentPath } from "../address.js";
import { postFiles } from "../api.js";
import { bar, button, el, failure, fill, hint } from "../dom.js";
import { counted } from "../format.js";
import { follow } from "../jobs.js";
import { notice, reporting } from "../tray.js";
import { settingsForm } from "./fields.js";
import { chosenFolder, droppedFiles } from "./files.js";
import { schemaOf } from "./schemas.js";

const ONLY_AN_IMAGE = /\.(imzml|ibd|grd|bif6)(\.|$)/i;
const KINDS = {
  spectra: {
    job: "ingest",
    main: ["calibrate", "assign", "model_id", "metadata"],
    more: ["calibration_id", "settings", "options"],
    invitation: "Drop spectra here",
    formats: "Text, CSV, mzML, mzXML, NumPy, Excel, Bruker folders, or archives of these",
  },
  images: {
    job: "ingest_image",
    main: ["metadata", "options"],
    more: ["settings"],
    invitation: "Drop one image here",
    formats: "An imzML with its .ibd, an event list, a NumPy cube, or IONTOF .grd or .bif6",
  },
};

export function dropZone(path) {
  const { job, main, more, invitation, formats } = KINDS[path];
  const place = el("div");
  let group;

  async function showChoices() {
    group ??= await settingsForm(await schemaOf(job), main, more);
    fill(place, group.element);
  }

  const receive = reporting(async (coming) => {
    const [files, query] = [await coming, group?.read() ?? {}];
    const names = files.flatMap((file) => file.paths ?? file.name);
    const isImage = names.some((name) => ONLY_AN_IMAGE.test(name));
    if (files.length) upload(isImage ? "images" : path, files, query);
  });
  const choosers = bar(
    chooser("Choose files", { multiple: true }, receive),
    chooser("Choose a folder", { webkitdirectory: true }, (files) => receive(chosenFolder(files))),
  );
  const zone = el(
    "div.drop",
    { receive },
    el("div.grow", el("h2", invitation), hint(formats)),
    choosers,
  );
  const summary = el("summary", "Options for the next upload");
  return el(
    "section.upload",
    zone,
    el("details", { ontoggle: reporting(showChoices) }, summary, place),
  );
}

function chooser(text, properties, receive) {
  const input = el("input", { type: "file", hidden: true, ...properties });
  input.onchange = () => {
    receive([...input.files]);
    input.value = ""; // so that the same file can be chosen again
  };
  return [button(text, () => input.click()), input];
}

export async function upload(path, files, query, parts = {}) {
  const note = notice(files.length === 1 ? files[0].name : counted(files.length, "file"));
  const [meter, stop, startedAt] = [el("progress"), new AbortController(), currentPath()];
  const request = {
    query,
    parts,
    onProgress: (share) => (meter.value = share),
    signal: stop.signal,
  };
  note.show(
    bar(
      "Sending…",
      meter,
      button("Cancel", () => stop.abort()),
    ),
  );
  try {
    await follow(await postFiles(path, files, request), { note, startedAt });
  } catch (error) {
    note.show(failure(error));
  }
}

// The whole window takes drops, as a near miss would make the browser leave for the file.
addEventListener("dragover", (event) => {
  if (!event.dataTransfer.types.includes("Files")) return;
  event.preventDefault();
  document.body.classList.add("dragging");
});
addEventListener("dragleave", () => document.body.classList.remove("dragging"));
addEventListener("drop", (event) => {
  if (!event.dataTransfer.types.includes("Files") || event.target.type === "file") return;
  event.preventDefault();
  document.body.classList.remove("dragging");
  const zone = document.querySelector(".drop");
  if (zone) zone.receive(droppedFiles(event.dataTransfer));
  else notice("Nothing was sent").show("Open Spectra or Images, and drop the files there.");
});
