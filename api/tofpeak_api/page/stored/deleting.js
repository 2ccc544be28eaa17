// Deleting stored things. What others were made from stays, unless the user has seen those others
// and insists.

import { redraw } from "../address.js";
import { forEachOf, get, remove } from "../api.js";
import { checkbox, el, fill, hint, shortList } from "../dom.js";
import { count, words } from "../format.js";
import { openDialog } from "../forms/dialog.js";
import { collectionOf, howMany, nameOf, named } from "./names.js";

const NAMED_BY_THEIR_IDS = ["preset", "delivery"];

export function askToDelete(collection, things, onDeleted = redraw) {
  const [names, dependents] = [el("div", shortList(things, nameOf)), el("div.spaced")];
  const force = checkbox("Delete anyway. What is listed here stays, but loses its source.");
  let left = things;

  async function refusalOf(thing) {
    try {
      await remove(`${collection}/${thing.id}`, { force: force.control.checked || null });
    } catch (error) {
      if (error.status === 409) return { thing, error };
      if (error.status !== 404) throw error;
    }
  }

  /** One of them may be held only by another, so the rest are tried again while any goes. */
  async function refusals(onProgress) {
    const tried = left.length;
    const refused = (await forEachOf(left, refusalOf, onProgress)).filter(Boolean);
    left = refused.map(({ thing }) => thing);
    return left.length && left.length < tried ? refusals(onProgress) : refused;
  }

  async function deleteAll(onProgress) {
    const refused = await refusals(onProgress);
    if (!refused.length) return onDeleted();
    const gone = things.length - left.length;
    if (gone) dialog.addEventListener("close", onDeleted);
    fill(names, shortList(left, nameOf));
    const forcible = refused.filter(({ error }) => error.message.includes("force=true"));
    if (!forcible.length) throw refused[0].error;
    const users = await dependentsOf(
      collection,
      forcible.map(({ thing }) => thing),
    );
    fill(dependents, el("h3", "In use by"), shortList(users, describe), force);
    const kept = `${howMany(collection, left.length)} ${left.length > 1 ? "are" : "is"} in use, and kept.`;
    throw new Error(gone ? `${count(gone)} deleted. ${kept}` : kept);
  }

  const contents = [names, hint("This cannot be undone."), dependents];
  const title = `Delete ${howMany(collection, things.length)}`;
  const dialog = openDialog(title, contents, deleteAll, { verb: "Delete", style: "danger" });
}

async function dependentsOf(collection, things) {
  const pages = await forEachOf(things, ({ id }) => get(`${collection}/${id}/dependents`));
  return [...new Map(pages.flatMap((page) => page.items).map((each) => [each.id, each])).values()];
}

function describe({ id, kind }) {
  const name = NAMED_BY_THEIR_IDS.includes(kind) ? id : named(el("span"), collectionOf(kind), id);
  return [el("span.chip", words(kind)), " ", name];
}
