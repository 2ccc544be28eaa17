// What the service's collections and the things in them are called.

import { get } from "../api.js";
import { link } from "../dom.js";
import { counted } from "../format.js";

const SINGULARS = { spectra: "spectrum" };

const pluralOf = (collection) => collection.replace("-", " ");
export const singularOf = (collection) =>
  SINGULARS[collection] ?? pluralOf(collection).slice(0, -1);
export const howMany = (collection, number) =>
  counted(number, singularOf(collection), pluralOf(collection));
export const nameOf = (thing) => thing.name || thing.id;

export const collectionOf = (kind) =>
  kind === "spectrum" ? "spectra" : `${kind.replace("_", "-")}s`;

/** A link to a thing of which only the id is at hand. Its name follows in a moment. */
export const nameLink = (collection, id) => named(link(`${collection}/${id}`, "…"), collection, id);

export function named(element, collection, id) {
  get(`${collection}/${id}`, collection === "tables" ? { limit: 1 } : {}).then(
    (thing) => (element.textContent = nameOf(thing)),
    (error) => {
      element.textContent = error.status === 404 ? `a deleted ${singularOf(collection)}` : id;
      if (error.status === 404) element.removeAttribute("href");
    },
  );
  return element;
}
