// The heading of a stored thing, and renaming.

import { go, redraw } from "../address.js";
import { forEachOf, patch } from "../api.js";
import { bar, button, el, fill, link, shortList } from "../dom.js";
import { openDialog } from "../forms/dialog.js";
import { field } from "../forms/fields.js";
import { askToDelete } from "./deleting.js";
import { howMany, nameOf, singularOf } from "./names.js";

/** The heading of one thing's view: its kind and name, the view's actions, Rename and Delete. */
export function storedHeading(collection, thing, ...actions) {
  const kind = Object.assign(link(collection, singularOf(collection)), { className: "kind" });
  const rename = button("Rename…", () => askToRename(collection, [thing]));
  const discard = button("Delete…", () => askToDelete(collection, [thing], () => go(collection)));
  return bar(el("div.title", kind, el("h1", nameOf(thing))), actions, rename, discard);
}

/** One thing gets a new name. In the names of several, a part is replaced. */
export function askToRename(collection, things) {
  const { contents, renamed } = things.length === 1 ? newName(things[0]) : replacement(things);
  async function rename(onProgress) {
    const changed = things.filter((thing) => renamed(thing) !== thing.name);
    if (!changed.length && things.length > 1) throw new Error("No name would change.");
    await forEachOf(
      changed,
      ({ id, name }) => patch(`${collection}/${id}`, { name: renamed({ name }) }),
      onProgress,
    );
    redraw();
  }
  const title = `Rename ${howMany(collection, things.length)}`;
  openDialog(title, contents, rename, { verb: "Rename" }).querySelector("input").select();
}

function newName(thing) {
  const input = el("input", { value: thing.name, required: true });
  return { contents: field("name", input).element, renamed: () => input.value.trim() };
}

function replacement(things) {
  const [old, better] = [0, 1].map(() => el("input", { oninput: preview }));
  const example = el("div");
  const renamed = ({ name }) =>
    old.value ? name.replaceAll(old.value, () => better.value) : better.value + name;
  function preview() {
    fill(example, shortList(things.map(renamed)));
  }
  preview();
  const fields = el(
    "div.fields",
    field("replace", old, "Left empty, the new text goes before each name.").element,
    field("with", better).element,
  );
  return { contents: [fields, example], renamed };
}
