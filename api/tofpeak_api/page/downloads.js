// Saving results. They are fetched by script, as a plain link could not carry the key.

import { getFile } from "./api.js";
import { button, el } from "./dom.js";
import { reporting } from "./tray.js";

const TIME_TO_SAVE_MS = 60_000;

function save(blob, name) {
  const href = URL.createObjectURL(blob);
  el("a", { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), TIME_TO_SAVE_MS);
}

/** `name` serves where the service suggests none. */
export async function download(path, query, name) {
  const file = await getFile(path, query);
  save(file.blob, file.name ?? name);
}

export const saveButton = (text, action) =>
  button(`↓ ${text}`, reporting(action), { ariaLabel: `Download ${text}` });

export const downloadButton = (text, path, query) => saveButton(text, () => download(path, query));

export const jsonButton = (result, name = result.id) =>
  saveButton("JSON", () => save(new Blob([JSON.stringify(result)]), `${name}.json`));
