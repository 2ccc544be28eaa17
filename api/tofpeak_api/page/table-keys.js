// A table as one Tab stop. Inside it, ↑ ↓ Home End PageUp and PageDown move between rows, ← →
// between a row's controls, Enter opens a row, and Space or Shift with an arrow ticks its box.

const CONTROLS = "a, button, input, select";
const STEPS = { ArrowUp: -1, ArrowDown: 1, PageUp: -10, PageDown: 10, Home: -1e9, End: 1e9 };

/** Call `refresh()` after adding rows, and replace them within `keepingPlace(redraw)`. */
export function oneTabStop(table, drawAll) {
  let stop = null;

  function moveStop(row) {
    if (stop) stop.tabIndex = -1;
    stop = row;
    if (stop) stop.tabIndex = 0;
  }

  function refresh() {
    for (const each of table.querySelectorAll(`:is(tr, ${CONTROLS}):not([tabindex])`)) {
      each.tabIndex = -1;
    }
    if (!table.contains(stop)) moveStop(table.rows[1]);
  }

  function keepingPlace(redraw) {
    const [focused, place] = [table.tBodies[0].contains(document.activeElement), stop?.rowIndex];
    redraw();
    if (focused) table.rows[Math.min(place, table.rows.length - 1)].focus({ preventScroll: true });
  }

  function moveDown(row, { key, shiftKey }) {
    if (key === "End") drawAll();
    const next =
      table.rows[Math.max(1, Math.min(row.rowIndex + STEPS[key], table.rows.length - 1))];
    if (key === "ArrowUp" && row.rowIndex <= 1) return table.rows[0].focus();
    if (shiftKey && boxOf(row)?.checked === false) boxOf(row).click();
    if (shiftKey && boxOf(next)?.checked === false) tick(next, true);
    next.focus();
  }

  function moveAlong(row, { key, target }) {
    const stops = [row, ...row.querySelectorAll(CONTROLS)];
    stops[stops.indexOf(target) + (key === "ArrowLeft" ? -1 : 1)]?.focus();
  }

  function act(row, { key, shiftKey }) {
    if (key === " " && boxOf(row)) tick(row, shiftKey);
    else row.querySelector("a, button")?.click();
  }

  table.addEventListener("focusin", ({ target }) => {
    // While one of its controls has the focus, the row must not be a second stop behind it.
    moveStop(target.closest("tr"));
    if (target !== stop) stop.tabIndex = -1;
  });
  table.addEventListener("focusout", () => moveStop(stop));
  table.onkeydown = (event) => {
    const { key, target } = event;
    const row = target.closest("tr");
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key in STEPS) moveDown(row, event);
    else if (["ArrowLeft", "ArrowRight"].includes(key)) moveAlong(row, event);
    else if (["Enter", " "].includes(key) && target === row) act(row, event);
    else return;
    event.preventDefault();
  };
  return { refresh, keepingPlace };
}

const boxOf = (row) => row.querySelector("td [type=checkbox]");
const tick = (row, shiftKey) => boxOf(row).dispatchEvent(new MouseEvent("click", { shiftKey }));
