// Classes in text, with the colours that they have in plots.

import { prose } from "../../data-table.js";
import { el } from "../../dom.js";
import { classNames, count } from "../../format.js";
import { swatch } from "../../forms/controls.js";
import { classMarkers } from "../../plots/class-colours.js";

const MOST_NAMED = 4;

export function someOf(names) {
  const more = names.length - MOST_NAMED;
  return more > 1
    ? `${names.slice(0, MOST_NAMED).join(", ")} and ${count(more)} more`
    : names.join(", ");
}

export const CLASSES = prose("Classes", (row) => someOf(classNames(row)));

/** A function from one of a result's classes to its name after its colour. */
export function classBadge(result) {
  const markerOf = classMarkers(classNames(result));
  return (name, ...more) => el("span.class", swatch(markerOf(name).color), name, more);
}

export function classList(result) {
  const badge = classBadge(result);
  return result.classes.map(({ name, spectra }) => [badge(name, ` (${count(spectra)})`), " "]);
}
