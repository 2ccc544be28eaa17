// One of the service's lists as a table that fetches older entries on request.

import { get } from "./api.js";
import { dataTable } from "./data-table.js";
import { button, el } from "./dom.js";
import { reporting } from "./tray.js";

const PAGE = 200;

export async function listing(path, columns, nothing, query = {}) {
  const [table, rows] = [dataTable(columns, [], { nothing }), []];
  const older = button("Load older ones", reporting(load));
  let cursor = null;

  async function load() {
    older.disabled = true;
    const fetched = get(path, { ...query, cursor, limit: PAGE });
    const page = await fetched.finally(() => (older.disabled = false));
    rows.push(...page.items);
    cursor = page.next;
    older.hidden = !cursor;
    table.setRows(rows);
  }

  await load();
  return Object.assign(el("section.card", table, older), { rows });
}
