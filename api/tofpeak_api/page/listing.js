// One of the service's lists, with its search, its selection, Rename and Delete. The search, the
// filters, the order and the selection are kept in the address.

import { currentState, redraw, remember } from "./address.js";
import { get } from "./api.js";
import { dataTable, prose } from "./data-table.js";
import { bar, button, el, fill, hint, latestOnly, link, warnings } from "./dom.js";
import { count } from "./format.js";
import { askToDelete } from "./stored/deleting.js";
import { askToRename } from "./stored/editing.js";
import { howMany, nameOf } from "./stored/names.js";
import { newSelection, readRuns, writeRuns } from "./stored/selection.js";

const PAGE = 500;
const TYPING_MS = 250;
const CHANGED = "The list has changed, so part of the selection was dropped. Check what is ticked.";

/**
 * `columns` follow the box and the name. Of the options, `query` narrows the list, and may be a
 * function of the address's state; `only`, a set of ids, narrows it further; `filters` are
 * controls that set the state under their `name`; `actions(selected)` gives buttons for the rows
 * that `selected()` returns; and `pathOf(row)` is where a name leads, if anywhere. The card has
 * the `rows` fetched so far, `allRows()` to fetch the rest, `isFiltered()` and `refresh`.
 */
export async function listing(collection, columns, nothing, options = {}) {
  const { query = {}, only, filters = [], actions = () => [] } = options;
  const { pathOf = (row) => `${collection}/${row.id}` } = options;
  const [rows, problem, remark, status] = [[], el("div"), el("div"), hint()];
  const [state, load, absence] = [currentState(), latestOnly(problem), el("span")];
  const controls = [searchBox(), ...filters];
  const selection = newSelection(() => table.sorted(), showSelection);
  const name = prose("Name", nameOf, (row) =>
    pathOf(row) ? link(pathOf(row), nameOf(row)) : nameOf(row),
  );
  const table = dataTable([selection.column, name, ...columns], [], {
    nothing: absence,
    sort: state.sort,
    onSort: (sort) => remember({ sort }),
  });
  const selected = () => rows.filter(selection.has);
  const isFiltered = () => controls.some((control) => control.value.trim());
  const buttons = [
    actions(selected),
    button("Rename…", () => askToRename(collection, selected())),
    button("Delete…", () => askToDelete(collection, selected(), afterDeleting)),
  ].flat();
  const clear = button("Clear", () => selection.set([]));
  const older = button("Load older ones", () => load(loadPage));
  let [cursor, typing, filtering] = [null, null, null];

  function fetchPage(cursor, signal) {
    const narrowed = typeof query === "function" ? query(state) : query;
    return get(
      collection,
      { limit: PAGE, ...narrowed, search: state.search || null, cursor },
      { signal },
    );
  }

  /** Fetches the newest rows again, and draws them if the `gist` of one has changed. */
  function refresh(gist) {
    if (problem.ariaBusy === "true") return;
    return load(async (signal) => {
      const { items, next } = await fetchPage(null, signal);
      const before = JSON.stringify(rows.map(gist));
      const replaced = next && rows.findIndex((row) => row.id === items.at(-1).id) + 1;
      rows.splice(0, replaced || rows.length, ...items);
      if (!replaced) cursor = next;
      if (JSON.stringify(rows.map(gist)) !== before) showRows();
    });
  }

  async function loadPage(signal) {
    do {
      const page = await fetchPage(cursor, signal);
      rows.push(...page.items.filter((row) => !only || only.has(row.id)));
      cursor = rows.length === only?.size ? null : page.next;
    } while (cursor && only);
    showRows();
  }

  function showRows() {
    fill(absence, isFiltered() ? "Nothing matches. Change the search or the filter." : nothing);
    older.hidden = !cursor;
    table.setRows(rows);
    showSelection();
  }

  function showSelection() {
    const ticked = selected().length;
    const listed = `${howMany(collection, rows.length)}${cursor ? " and older ones" : ""}`;
    status.textContent = `${listed}, ${count(ticked)} selected`;
    for (const each of [clear, ...buttons]) each.disabled = !ticked;
    if (table.isConnected) remember({ selected: writeRuns(rows, selection.has) });
  }

  async function allRows() {
    await filter();
    await load(async (signal) => {
      while (cursor) await loadPage(signal);
    });
    return rows;
  }

  /** Rows that the filter hides leave the selection. */
  function filter() {
    clearTimeout(typing);
    const values = Object.fromEntries(controls.map((each) => [each.name, each.value.trim()]));
    const isNew = Object.entries(values).some(([key, value]) => value !== (state[key] ?? ""));
    if (!isNew || !table.isConnected) return filtering;
    Object.assign(state, values);
    remember(values);
    return (filtering = load(async (signal) => {
      [rows.length, cursor] = [0, null];
      showSelection();
      await loadPage(signal).catch((error) => {
        if (!signal.aborted) showRows();
        throw error;
      });
      selection.set(selected().map((row) => row.id));
    }));
  }

  function onsubmit(event) {
    event.preventDefault();
    filter();
  }

  for (const control of controls) {
    control.value = state[control.name] ?? "";
    control.onchange = filter;
    control.oninput = () => control.value || filter();
  }
  controls[0].oninput = () => {
    clearTimeout(typing);
    typing = setTimeout(filter, TYPING_MS);
  };
  await loadPage().catch((error) => {
    if (error.status !== 422) throw error;
    showRows();
    load(() => Promise.reject(error));
  });
  while (cursor && !readRuns(state.selected, rows).whole) await loadPage();
  const restored = readRuns(state.selected, rows);
  selection.set(restored.ids);
  fill(remark, !restored.whole && warnings([CHANGED]));

  const finder = el("form.bar.filters", { onsubmit }, controls, el("button", { hidden: true }));
  const selectAll = async () => selection.set((await allRows()).map((row) => row.id));
  const tools = bar(button("Select all", selectAll), clear, el("div.grow", status), buttons);
  const card = el("section.card.listing", finder, problem, tools, remark, table, older);
  return Object.assign(card, { rows, allRows, isFiltered, refresh });
}

function afterDeleting() {
  remember({ selected: null });
  redraw();
}

const searchBox = () =>
  el("input", {
    type: "search",
    name: "search",
    ariaLabel: "Search by name",
    placeholder: "Search by name",
  });
