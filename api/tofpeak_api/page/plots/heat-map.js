// An aligned table as a heat map: a row for each spectrum, a column for each master peak.

import { card, el, labelled, select } from "../dom.js";
import { saveButton } from "../downloads.js";
import { axisName, flatten, significant, withSigma, words } from "../format.js";
import { NO_VALUE, axis, colourScale, plain, plot, savePicture } from "./plot.js";

const HELP =
  "Point at a cell for its value. Drag to zoom, double-click for all. Grey cells have no value.";
const SATURATED = 0.01; // the share of cells past the scale's end
const NAME_LENGTH = 24;
const QUANTITIES = {
  "area against the peak's mean": { unit: "(area − mean) / SD of the peak", cells: standardised },
  "square root of area": {
    unit: "√ normalised area",
    cells: ({ items }) => mapCells(items, "value", (value) => Math.sqrt(Math.max(value, 0))),
  },
  "position after alignment": {
    unit: "offset from the master peak (ppm)",
    cells: ({ items, master, axis }) =>
      mapCells(items, "position", (position, j, row) =>
        row.origin[j].startsWith("picked") ? 1e6 * (position / master[j][axis] - 1) : null,
      ),
  },
};

export function heatMapCard(table, keys) {
  const readout = el("p.hint.readout", HELP);
  const quantity = select(
    Object.keys(QUANTITIES).map((name) => [name, name]),
    draw,
  );
  const order = select([["", "table order"], ...keys.map((key) => [key, key])], draw);
  const events = {
    plotly_hover: ({ points: [{ x, y }] }) => (readout.textContent = describe(table, rows[y], x)),
    plotly_unhover: () => (readout.textContent = HELP),
  };
  const graph = plot("Heat map of the aligned peaks", { tall: true, events });
  let rows;

  function draw() {
    const label = (row) => (order.value ? (flatten(row.metadata)[order.value] ?? "–") : row.name);
    rows = table.items.map((row) => ({ ...row, label: label(row) }));
    if (order.value) rows.sort((a, b) => a.label.localeCompare(b.label, "en", { numeric: true }));
    const { unit, cells } = QUANTITIES[quantity.value];
    const z = cells({ ...table, items: rows });
    const trace = { type: "heatmap", z, hoverinfo: "none", ...colourScale(unit, ...limits(z)) };
    graph.draw([trace], layoutOf(table, rows, order.value));
  }

  draw();
  const save = saveButton("PNG", () => savePicture(graph, table.id));
  const actions = [labelled("Colour", quantity), labelled("Rows", order), save];
  return card("Aligned peaks", actions, graph, readout);
}

function mapCells(rows, name, change) {
  return rows.map((row) =>
    row[name].map((value, j) => (value == null ? null : change(value, j, row))),
  );
}

function standardised({ items, master }) {
  const mean = (values) => values.reduce((sum, value) => sum + value, 0) / values.length;
  const moments = master.map((_, j) => {
    const known = items.map((row) => row.value[j]).filter((value) => value != null);
    const centre = mean(known);
    return [centre, Math.sqrt(mean(known.map((value) => (value - centre) ** 2))) || 1];
  });
  return mapCells(items, "value", (value, j) => (value - moments[j][0]) / moments[j][1]);
}

function limits(cells) {
  const known = cells.flat().filter((value) => value != null);
  const sizes = Float32Array.from(known, Math.abs).sort();
  const high = sizes[Math.floor((1 - SATURATED) * sizes.length)] || 1;
  return [known.some((value) => value < 0) ? -high : 0, high];
}

function layoutOf({ master, axis: unit }, rows, key) {
  const ends = (text) => (text.length > NAME_LENGTH ? `…${text.slice(-NAME_LENGTH)}` : text);
  const starts = [...rows.keys()].filter((i) => !key || rows[i].label !== rows[i - 1]?.label);
  const named = thinned(starts, 25);
  const middleOf = (start) => (start + (starts.find((i) => i > start) ?? rows.length) - 1) / 2;
  const divider = (i) => ({
    type: "line",
    xref: "paper",
    x0: 0,
    x1: 1,
    y0: i - 0.5,
    y1: i - 0.5,
    line: { width: 1 },
  });
  const positions = master.map((peak, j) => [j, significant(peak[unit], 6)]);
  return {
    xaxis: axis(`master peak (${axisName(unit)})`, {
      showgrid: false,
      tickformat: "d",
      nticks: 20,
      labelalias: Object.fromEntries(positions),
      ...(master.length < 20 && { dtick: 1 }),
    }),
    yaxis: axis(key || "spectrum", {
      showgrid: false,
      range: [rows.length - 0.5, -0.5],
      tickvals: named.map(middleOf),
      ticktext: named.map((i) => plain(ends(rows[i].label))),
    }),
    shapes: key && named.length === starts.length ? starts.slice(1).map(divider) : [],
    plot_bgcolor: NO_VALUE,
  };
}

const thinned = (items, most) => items.filter((_, i) => i % Math.ceil(items.length / most) === 0);

function describe({ master, axis: unit }, row, j) {
  const position = `${axisName(unit)} ${withSigma(master[j][unit], master[j][`${unit}_sigma`])}`;
  const area = withSigma(row.value[j], row.sigma[j]);
  return `${row.name} at ${position}: ${area} (${words(row.origin[j])})`;
}
