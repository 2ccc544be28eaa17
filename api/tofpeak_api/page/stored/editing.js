// Renaming and deleting stored things.

import { go, redraw } from "../address.js";
import { forEachOf, get, patch, remove } from "../api.js";
import { bar, button, el, fill, hint, link } from "../dom.js";
import { count, words } from "../format.js";
import { openDialog } from "../forms/dialog.js";
import { field } from "../forms/fields.js";
import { howMany, nameOf, singularOf } from "./names.js";

const MOST_LISTED = 8;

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
  async function rename() {
    const changed = things.filter((thing) => renamed(thing) !== thing.name);
    if (!changed.length && things.length > 1) throw new Error("No name would change.");
    await forEachOf(changed, ({ id, name }) =>
      patch(`${collection}/${id}`, { name: renamed({ name }) }),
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

/** What others were made from stays, unless the user has seen those others and insists. */
export function askToDelete(collection, things, onDeleted = redraw) {
  const [names, dependents] = [el("div", shortList(things.map(nameOf))), el("div")];
  const force = el("input", { type: "checkbox" });
  let left = things;

  async function deleteOne(thing) {
    try {
      await remove(`${collection}/${thing.id}`, { force: force.checked || null });
    } catch (error) {
      if (error.status === 409) return { thing, error };
      if (error.status !== 404) throw error;
    }
  }

  async function deleteAll() {
    const refused = (await forEachOf(left, deleteOne)).filter(Boolean);
    left = refused.map(({ thing }) => thing);
    if (!left.length) return onDeleted();
    fill(names, shortList(left.map(nameOf)));
    const gone = things.length - left.length;
    if (gone) dialog.addEventListener("close", redraw);
    const users = force.checked ? [] : await dependentsOf(collection, left);
    if (!users.length) throw refused[0].error;
    const insist = el("label", force, " Delete anyway. What was made from it stays.");
    fill(dependents, el("h3", "In use by"), shortList(users), insist);
    const kept = `${howMany(collection, left.length)} in use ${left.length > 1 ? "were" : "was"} kept.`;
    throw new Error(gone ? `${count(gone)} deleted. ${kept}` : kept);
  }

  const contents = [names, hint("This cannot be undone."), dependents];
  const title = `Delete ${howMany(collection, things.length)}`;
  const dialog = openDialog(title, contents, deleteAll, { verb: "Delete", style: "danger" });
}

async function dependentsOf(collection, things) {
  const pages = await forEachOf(things, ({ id }) => get(`${collection}/${id}/dependents`));
  const all = new Map(pages.flatMap((page) => page.items).map((each) => [each.id, each]));
  return [...all.values()].map((each) => [el("span.badge", words(each.kind)), " ", nameOf(each)]);
}

function shortList(entries) {
  const more = entries.length - MOST_LISTED;
  const shown = entries.slice(0, MOST_LISTED).map((entry) => el("li", entry));
  return el("ul.short", shown, more > 0 && el("li.hint", `and ${count(more)} more`));
}
