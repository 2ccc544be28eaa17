// The ticked rows of a list. Only rows that the list holds can be among them.

import { text } from "../data-table.js";
import { el } from "../dom.js";

/** `ordered()` gives the list's rows as they are sorted, and `onChange()` hears of every tick. */
export function newSelection(ordered, onChange) {
  const boxes = new Map();
  let [ids, anchor] = [new Set(), null];

  function set(others) {
    ids = new Set(others);
    for (const [id, box] of boxes) box.checked = ids.has(id);
    onChange();
  }

  function tick(id, { target, shiftKey }) {
    const all = ordered().map((row) => row.id);
    const ends = [shiftKey && all.includes(anchor) ? anchor : id, id].map((at) => all.indexOf(at));
    const range = new Set(all.slice(Math.min(...ends), Math.max(...ends) + 1));
    anchor = id;
    set(target.checked ? [...ids, ...range] : [...ids].filter((each) => !range.has(each)));
  }

  function boxOf({ id, name }) {
    const box = el("input", {
      type: "checkbox",
      checked: ids.has(id),
      ariaLabel: `Select ${name}`,
      onclick: (event) => tick(id, event),
    });
    boxes.set(id, box);
    return box;
  }

  const column = { ...text("", null, boxOf), style: "tick" };
  return { column, set, has: (row) => ids.has(row.id) };
}

/** For the address: each run of ticked rows as `first~length~last`, so thousands stay short. */
export function writeRuns(rows, isTicked) {
  const runs = [];
  rows.forEach((row, place) => {
    if (!isTicked(row)) return;
    if (!place || !isTicked(rows[place - 1])) runs.push([]);
    runs.at(-1).push(row.id);
  });
  return runs.map((run) => (run.length < 3 ? run : `${run[0]}~${run.length}~${run.at(-1)}`)).join();
}

/** A run that has since gained or lost a row is left out, and the selection is not `whole`. */
export function readRuns(written, rows) {
  const places = new Map(rows.map((row, place) => [row.id, place]));
  const runs = (written ? written.split(",") : []).map((run) => {
    const [first, length = 1, last = first] = run.split("~");
    const [start, end] = [places.get(first), places.get(last) + 1];
    return end - start === Number(length) ? rows.slice(start, end).map((row) => row.id) : null;
  });
  return { ids: runs.filter(Boolean).flat(), whole: runs.every(Boolean) };
}
