// A table that sorts by any column, and draws long lists a part at a time.

import { button, el, empty, fill } from "./dom.js";
import { count, moment, significant, withSigma } from "./format.js";

const ROWS_AT_ONCE = 100;
const collator = new Intl.Collator("en", { numeric: true });

// A column has a `title`, a `value(row)` to sort by, and what to `show(row)` if that differs.
export const text = (title, value, show) => ({ title, value, show });
export const prose = (title, value, show) => ({ title, value, show, style: "prose" });
export const number = (title, value, format = (known) => significant(known)) => ({
  title,
  value,
  show: (row) => format(value(row), row),
  style: "number",
});
export const measured = (title, name) =>
  number(
    title,
    (row) => row[name],
    (value, row) => withSigma(value, row[`${name}_sigma`]),
  );
export const created = text(
  "Created",
  (row) => row.created_at,
  (row) => moment(row.created_at),
);

/** With `onChoose`, a row can be clicked, or reached by keyboard through its first cell. */
export function dataTable(columns, rows, { nothing = "Nothing here.", onChoose } = {}) {
  const [body, foot] = [el("tbody"), el("div")];
  const heads = columns.map(headOf);
  const table = el("table", el("thead", el("tr", heads)), body);
  let [order, shown, chosen] = [() => 0, ROWS_AT_ONCE, null];

  function headOf(column, place) {
    const sorter = button(column.title, () => sortBy(place), { className: "plain" });
    return el("th", { className: column.style ?? "" }, column.value ? sorter : column.title);
  }

  function sortBy(place) {
    const [sign, { value }] = [heads[place].ariaSort === "ascending" ? -1 : 1, columns[place]];
    for (const head of heads) head.ariaSort = null;
    heads[place].ariaSort = sign > 0 ? "ascending" : "descending";
    order = (a, b) => compare(value(a), value(b), sign);
    draw();
  }

  function lineOf(row) {
    const contents = columns.map((column) => (column.show ?? column.value)(row));
    if (onChoose) contents[0] = el("button.plain", contents[0]);
    const cells = contents.map((each, i) => el("td", { className: columns[i].style ?? "" }, each));
    const line = el("tr", { className: row === chosen ? "chosen" : "" }, cells);
    if (onChoose) line.onclick = () => choose(row, line);
    return line;
  }

  function choose(row, line) {
    body.querySelector(".chosen")?.classList.remove("chosen");
    line.classList.add("chosen");
    onChoose((chosen = row));
  }

  function showMore() {
    shown += 10 * ROWS_AT_ONCE;
    draw();
  }

  function draw() {
    const left = rows.length - shown;
    fill(body, rows.toSorted(order).slice(0, shown).map(lineOf));
    table.hidden = !rows.length;
    fill(foot, table.hidden && empty(nothing));
    if (left > 0) fill(foot, button(`Show more (${count(left)} left)`, showMore));
  }

  function setRows(others) {
    rows = others;
    draw();
  }

  draw();
  return Object.assign(el("div.scroll", table, foot), { setRows });
}

/** Unknown values come last in either direction. */
function compare(a, b, sign) {
  if (a == null || b == null) return (a == null) - (b == null);
  return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
}
