// A table that sorts by any column, and draws long lists a part at a time.

import { button, el, empty, fill } from "./dom.js";
import { moment, significant, withSigma } from "./format.js";
import { oneTabStop } from "./table-keys.js";

const ROWS_AT_ONCE = 100;
const SHORT_TITLE = 13; // letters. A longer one wraps before its table is cut off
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

/**
 * With `onChoose(row)`, a row can be clicked or entered. `sort` is a column's title, after a minus
 * for descending order, and `onSort` hears of another. The table has `setRows(rows)`, `sorted()`
 * for all rows as they are ordered, and `reveal(row)` to mark one as chosen and scroll to it.
 */
export function dataTable(columns, rows, options = {}) {
  const { nothing = "Nothing here.", onChoose, onSort } = options;
  const [body, foot] = [el("tbody"), el("div")];
  const heads = columns.map(headOf);
  const table = el("table", el("thead", el("tr", heads)), body);
  const scroller = el("div.scroll", { onscroll: drawMoreNearTheEnd }, table, foot);
  const keys = oneTabStop(table, () => drawUpTo(sorted.length));
  let [sort, sorted, chosen] = [options.sort, [], null];

  function headOf({ title, value, style = "" }) {
    const sorter = button(title, () => sortBy(title), { className: "plain" });
    const className = title.length > SHORT_TITLE ? `${style} long` : style;
    return el("th", { className }, value ? sorter : title);
  }

  function sortBy(title) {
    sort = sort === title ? `-${title}` : title;
    onSort?.(sort);
    setRows(rows);
  }

  function order() {
    const place = columns.findIndex(({ title }) => [title, `-${title}`].includes(sort));
    for (const head of heads) head.ariaSort = null;
    if (!columns[place]?.value) return () => 0;
    const { title, value } = columns[place];
    heads[place].ariaSort = sort === title ? "ascending" : "descending";
    return (a, b) => compare(value(a), value(b), sort === title ? 1 : -1);
  }

  function lineOf(row) {
    const contents = columns.map((column) => (column.show ?? column.value)(row));
    if (onChoose) contents[0] = el("button.plain", contents[0]);
    const cells = contents.map((each, i) => el("td", { className: columns[i].style ?? "" }, each));
    const line = el("tr", { className: row === chosen ? "chosen" : "" }, cells);
    if (onChoose) line.onclick = () => onChoose(mark(row, line));
    return line;
  }

  function mark(row, line) {
    body.querySelector(".chosen")?.classList.remove("chosen");
    line?.classList.add("chosen");
    return (chosen = row);
  }

  function reveal(row) {
    const place = sorted.indexOf(row);
    drawUpTo(place + ROWS_AT_ONCE);
    const line = body.rows[place];
    mark(row, line);
    if (line) scroller.scrollTop = line.offsetTop - scroller.clientHeight / 2;
  }

  function drawUpTo(last) {
    body.append(...sorted.slice(body.rows.length, last).map(lineOf));
    keys.refresh();
  }

  function drawMoreNearTheEnd() {
    const { scrollTop, scrollHeight, clientHeight } = scroller;
    if (scrollTop + 2 * clientHeight > scrollHeight) drawUpTo(body.rows.length + ROWS_AT_ONCE);
  }

  function setRows(others) {
    const drawn = Math.max(body.rows.length, ROWS_AT_ONCE);
    rows = others;
    sorted = rows.toSorted(order());
    table.hidden = !rows.length;
    fill(foot, table.hidden && empty(nothing));
    keys.keepingPlace(() => {
      fill(body);
      drawUpTo(drawn);
    });
  }

  setRows(rows);
  return Object.assign(scroller, { setRows, reveal, sorted: () => sorted });
}

/** Unknown values come last in either direction. */
function compare(a, b, sign) {
  if (a == null || b == null) return (a == null) - (b == null);
  return sign * (typeof a === "string" ? collator.compare(a, b) : a - b);
}
