// An aligned table as a heat map: a row for each spectrum, a column for each master peak.

import { remember } from "../../address.js";
import { card, el, labelled } from "../../dom.js";
import { saveButton } from "../../downloads.js";
import { axisName, significant, withSigma, words } from "../../format.js";
import { chooser } from "../../forms/controls.js";
import { classMarkers } from "../class-colours.js";
import { likelyIon } from "../spectra/peaks.js";
import { NO_VALUE, axis, colourScale, plain, plot, savePicture } from "../plot.js";
import { classesOf } from "./class-points.js";
import { shortened } from "./ticks.js";

const HELP =
  "Point at a cell for its value, and click it for that peak. Drag to zoom, double-click for all. Grey cells have no value.";
const SATURATED = 0.01; // the share of cells past the scale's end
const [STRIP, NARROW, TICK_PIXELS] = [10, 500, 80]; // pixels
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

/** The card has `show(key, labelOf)`, which sorts the rows by class. `onChoose` is given a column. */
export function heatMapCard(table, state, onChoose) {
  const readout = el("p.hint.readout", HELP);
  const names = Object.keys(QUANTITIES);
  const quantity = chooser(
    names.map((name) => [name, name]),
    names.includes(state.cells) ? state.cells : names[0],
    (cells) => {
      remember({ cells });
      draw();
    },
  );
  const events = {
    plotly_hover: ({ points: [{ x, y }] }) => (readout.textContent = describe(table, rows[y], x)),
    plotly_unhover: () => (readout.textContent = HELP),
    plotly_click: ({ points: [{ x }] }) => onChoose(x),
  };
  const graph = plot("Heat map of the aligned peaks", { events });
  let [rows, key] = [[], null];

  function show(other, labelOf) {
    key = other;
    rows = table.items.map((row) => ({ ...row, label: key ? labelOf(row) : row.name }));
    const order = [...classesOf(rows.map((row) => row.label)), undefined];
    if (key) rows.sort((a, b) => order.indexOf(a.label) - order.indexOf(b.label));
    draw();
  }

  function draw() {
    const { unit, cells } = QUANTITIES[quantity.value];
    const z = cells({ ...table, items: rows });
    const trace = { type: "heatmap", z, hoverinfo: "none", ...colourScale(unit, ...limits(z)) };
    graph.draw((width) => [
      [{ ...trace, showscale: width > NARROW }],
      layoutOf(table, rows, key, width),
    ]);
  }

  const save = saveButton("PNG", () => savePicture(graph, table.name));
  const made = card("Aligned peaks", [labelled("Colour", quantity), save], graph, readout);
  return Object.assign(made, { show });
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

function layoutOf({ master, axis: unit }, rows, key, width) {
  const starts = [...rows.keys()].filter((i) => !key || !i || rows[i].label !== rows[i - 1].label);
  const runs = starts.map((start, i) => ({
    label: rows[start].label,
    from: start - 0.5,
    to: (starts[i + 1] ?? rows.length) - 0.5,
  }));
  const named = thinned(runs, 25);
  const position = (peak) => [significant(peak[unit], 6), plain(likelyIon(peak)?.formula ?? "")];
  const positions = master.map((peak, j) => [j, position(peak).filter(Boolean).join("<br>")]);
  return {
    xaxis: axis(`master peak (${axisName(unit)})`, {
      showgrid: false,
      tickformat: "d",
      nticks: Math.floor(width / TICK_PIXELS),
      labelalias: Object.fromEntries(positions),
      ...(master.length < width / TICK_PIXELS && { dtick: 1 }),
    }),
    yaxis: axis(width > NARROW ? key || "spectrum" : "", {
      showgrid: false,
      range: [rows.length - 0.5, -0.5],
      tickvals: named.map(({ from, to }) => (from + to) / 2),
      ticktext: named.map(({ label }) => shortened(label ?? "–")),
      ...(key && { ticklen: STRIP + 4, tickcolor: "transparent" }),
    }),
    shapes: key && named.length === runs.length ? classShapes(runs) : [],
    plot_bgcolor: NO_VALUE,
  };
}

/** A strip of each class's colour beside its rows, and a line under them. */
function classShapes(runs) {
  const classes = runs.filter(({ label }) => label != null);
  const markerOf = classMarkers(classes.map(({ label }) => label));
  const beside = {
    type: "rect",
    xref: "paper",
    xsizemode: "pixel",
    xanchor: 0,
    x0: -STRIP,
    x1: -2,
  };
  return classes.flatMap(({ label, from, to }) => [
    { ...beside, y0: from, y1: to, fillcolor: markerOf(label).color, line: { width: 0 } },
    { type: "line", xref: "paper", x0: 0, x1: 1, y0: to, y1: to, line: { width: 1 } },
  ]);
}

const thinned = (items, most) => items.filter((_, i) => i % Math.ceil(items.length / most) === 0);

function describe({ master, axis: unit }, row, j) {
  const position = `${axisName(unit)} ${withSigma(master[j][unit], master[j][`${unit}_sigma`])}`;
  const area = withSigma(row.value[j], row.sigma[j]);
  const ion = likelyIon(master[j]);
  return `${row.name} at ${position}${ion ? ` ${ion.name ?? ion.formula}` : ""}: ${area} (${words(row.origin[j])})`;
}
