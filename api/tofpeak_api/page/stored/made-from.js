// Links to the newest results that were made from a stored thing.

import { get } from "../api.js";
import { link } from "../dom.js";
import { nameOf } from "./names.js";

const NEWEST = 3;

/** For `facts`. `collections` gives each title its collection; a title with no result is null. */
export async function madeFrom(kind, { id, name }, collections) {
  const links = async ([title, collection]) => {
    const { items, next } = await get(collection, { input: id, limit: NEWEST });
    const each = items.map((item, i) => [
      i > 0 && " · ",
      link(`${collection}/${item.id}`, nameOf(item).replace(name, `this ${kind}`)),
    ]);
    return [title, items.length ? [each, next && [" · ", link(collection, "older ones")]] : null];
  };
  return Object.fromEntries(await Promise.all(Object.entries(collections).map(links)));
}
