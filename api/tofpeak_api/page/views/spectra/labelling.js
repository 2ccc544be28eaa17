// Giving spectra labels: one value for the selected ones, or the cells of a sample sheet.

import { redraw } from "../../address.js";
import { forEachOf, patch } from "../../api.js";
import { button, el, fill, hint } from "../../dom.js";
import { asText, count } from "../../format.js";
import { openDialog } from "../../forms/dialog.js";
import { field } from "../../forms/fields.js";
import { upload } from "../../forms/upload.js";
import { sourceOf } from "../../label-keys.js";
import { howMany } from "../../stored/names.js";

export const labelButton = (spectra) => button("Label…", () => askForLabel(spectra()));

function askForLabel(spectra) {
  const [key, value] = [suggesting("keys", true), suggesting("values")];
  const effect = hint();
  const present = () =>
    spectra.map((each) => each.metadata[key.value.trim()]).filter((v) => v != null);

  function explain() {
    const replaced = present().filter((each) => asText(each) !== value.value.trim()).length;
    const verb = value.value.trim() ? "replaces" : "removes";
    effect.textContent = replaced
      ? `This ${verb} the value that ${count(replaced)} of them have.`
      : "";
    value.suggest(present().map(asText));
  }

  async function label(onProgress) {
    if (!key.value.trim()) throw new Error("Give the label a name, such as species.");
    const metadata = { [key.value.trim()]: value.value.trim() || null };
    await forEachOf(spectra, ({ id }) => patch(`spectra/${id}`, { metadata }), onProgress);
    redraw();
  }

  key.suggest(
    spectra.flatMap((each) => Object.keys(each.metadata)).filter((name) => sourceOf(name) === 0),
  );
  const fields = el(
    "div.fields",
    { oninput: explain },
    field("label", key, "A metadata key, such as species or batch.").element,
    field("value", value, "Left empty, the label is removed.").element,
  );
  const title = `Label ${howMany("spectra", spectra.length)}`;
  openDialog(title, [fields, key.choices, value.choices, effect], label, { verb: "Label" });
}

function suggesting(id, required = false) {
  const [input, choices] = [el("input", { required, autocomplete: "off" }), el("datalist", { id })];
  input.setAttribute("list", id);
  const suggest = (texts) =>
    fill(
      choices,
      [...new Set(texts)].map((value) => el("option", { value })),
    );
  return Object.assign(input, { choices, suggest });
}

export function askForSheet(list, isNarrowed) {
  const file = el("input", { type: "file", required: true });
  const key = field(
    "key",
    el("input"),
    "The column that names the spectra. Left out, it is found.",
  );
  const scope = isNarrowed ? "the spectra in this list" : "all spectra of the project";
  const contents = [
    hint(
      `One column names a file or folder, and the others become its labels. Rows are looked for among ${scope}.`,
    ),
    el("div.fields", field("CSV file", file).element, key.element),
  ];
  openDialog("Attach a sample sheet", contents, async () => {
    const ids = isNarrowed ? (await list.allRows()).map((row) => row.id) : null;
    if (ids?.length === 0) throw new Error("The list is empty. Change the search or the filter.");
    upload("sample-sheets", [...file.files], { key: key.read() }, { spectrum_ids: ids });
  });
}
