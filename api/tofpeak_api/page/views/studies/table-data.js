// A table's rows and columns, for the views of what was made from it.

import { remember } from "../../address.js";
import { get, getAll } from "../../api.js";
import { labelled } from "../../dom.js";
import { flatten } from "../../format.js";
import { keySelect } from "../../forms/label-fields.js";
import { rankedKeys } from "../../label-keys.js";

const MOST_ROWS = 2000; // more than a screen has lines of pixels
const NO_KEY = "-";

/** Each row also gets the `peakListId` that it was made from, and each master peak its mean `area`. */
export async function loadTable(id) {
  const table = await getAll(`tables/${id}`, {}, MOST_ROWS);
  table.items.forEach((row, i) => (row.peakListId = table.inputs[table.rows + i]));
  table.master.forEach((peak, j) => {
    peak.area = table.items.reduce((sum, row) => sum + row.value[j], 0) / table.items.length;
  });
  return table;
}

/** Null if what was asked for has been deleted. */
export const unlessDeleted = (asked) =>
  asked.catch((error) => (error.status === 404 ? null : Promise.reject(error)));

/** The master peaks, without waiting for the rows. None if the table has been deleted. */
export const masterOf = async (id) =>
  (await unlessDeleted(get(`tables/${id}`, { limit: 1 })))?.master ?? [];

export const labelledBy = (key) => (row) => flatten(row.metadata)[key];

/** The choice of the metadata key that gives rows their classes. `onChange` also hears the first. */
export function classChoice(rows, wanted, onChange) {
  const keys = rankedKeys(rows.map((row) => row.metadata));
  const likeliest = keys.find(({ values }) => values.length <= rows.length / 2);
  const first = wanted === NO_KEY ? null : (keys.find(({ key }) => key === wanted) ?? likeliest);
  const onchange = ({ target: { value } }) => {
    remember({ by: value || NO_KEY });
    onChange(value);
  };
  onChange(first?.key ?? "");
  const list = keySelect(keys, { none: "none", value: first?.key ?? "", onchange });
  return labelled("Classes", Object.assign(list, { ariaLabel: "Classes" }));
}
