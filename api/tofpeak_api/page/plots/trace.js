// A spectrum with its fit, background and residual. The service thins each window to a few
// thousand points, so a zoom costs the same however long the spectrum is.

import { get } from "../api.js";
import { button, card, el, hint, labelled, latestOnly, select } from "../dom.js";
import { saveButton } from "../downloads.js";
import { count } from "../format.js";
import { plot, savePicture } from "./plot.js";
import { profileFigure, stickFigure } from "./trace-figure.js";

const SERIES = ["x", "intensity", "fit", "background"];
const POINTS = 4000;
const MARGIN = 0.25; // of the window, fetched on either side so that a pan shows detail at once
const NARROWEST = 1e-7; // of the whole range
const SCALES = {
  linear: { type: "linear", to: (y) => y },
  logarithmic: { type: "log", to: Math.log10 },
};

/** Returns the card, with `zoom(low, high)`. `onWindow(low, high)` hears of every zoom. */
export async function traceCard(spectrum, peakList, onWindow) {
  const path = `spectra/${spectrum.id}/trace`;
  const fetchTrace = async (query, signal) => {
    const trace = await get(
      path,
      { points: POINTS, peak_list_id: peakList.id, ...query },
      { signal },
    );
    return { ...trace, x: trace.mz ?? trace.channel };
  };
  const overview = await fetchTrace();
  const [unit, whole] = [overview.mz ? "mz" : "channel", extent(overview.x, spectrum.centroided)];
  const [problem, status] = [el("div"), hint()];
  const scale = select(
    Object.keys(SCALES).map((name) => [name, name]),
    () => draw(),
  );
  const events = { plotly_relayout: onRelayout, plotly_doubleclick: () => zoom(...whole) };
  const config = { scrollZoom: true, doubleClick: false };
  const graph = plot("Spectrum with fit, background and residual", { tall: true, config, events });
  const load = latestOnly(problem);
  let [range, detail] = [whole, overview];

  function draw() {
    const trace = spliced(overview, detail);
    const peaks = peakList.items.map((peak) => ({ ...peak, x: peak[unit] }));
    const view = { range, unit, scale: SCALES[scale.value], width: graph.clientWidth || 700 };
    const thinned = detail.x.length < detail.points_in_window;
    status.textContent = thinned
      ? `Extremes of ${count(detail.points_in_window)} points. Zoom in to judge the residual.`
      : "Every point is drawn.";
    return graph.draw(...(spectrum.centroided ? stickFigure : profileFigure)(trace, peaks, view));
  }

  function zoom(low, high) {
    const full = whole[1] - whole[0];
    const width = Math.min(Math.max(high - low, NARROWEST * full), full);
    const start = Math.max(whole[0], Math.min((low + high - width) / 2, whole[1] - width));
    range = width === full ? whole : [start, start + width];
    onWindow(...range);
    const [from, to] = [range[0] - MARGIN * width, range[1] + MARGIN * width];
    draw();
    load(async (signal) => {
      const query = { [`${unit}_min`]: from, [`${unit}_max`]: to };
      detail = range === whole ? overview : await fetchTrace(query, signal);
      await draw();
    });
  }

  function onRelayout(change) {
    if (Object.keys(change).some((name) => name.startsWith("xaxis.range"))) {
      zoom(...graph.layout.xaxis.range);
    }
  }

  function move(shift, factor) {
    const [middle, width] = [(range[0] + range[1]) / 2, range[1] - range[0]];
    zoom(middle + (shift - factor / 2) * width, middle + (shift + factor / 2) * width);
  }

  const moves = [
    ["←", "Pan left", ["ArrowLeft"], () => move(-MARGIN, 1)],
    ["→", "Pan right", ["ArrowRight"], () => move(MARGIN, 1)],
    ["+", "Zoom in", ["+", "=", "ArrowUp"], () => move(0, 0.5)],
    ["−", "Zoom out", ["-", "ArrowDown"], () => move(0, 2)],
    ["All", "Show all", ["0", "Home"], () => zoom(...whole)],
  ];
  const actions = [
    moves.map(([text, title, , action]) => button(text, action, { title, ariaLabel: title })),
    labelled("Scale", scale),
    saveButton("PNG", () => savePicture(graph, spectrum.id)),
  ];
  listenToKeys(graph, moves);
  draw();
  const help = hint(
    "Drag or scroll to zoom, Shift-drag to pan, double-click for all. Keys: ← → + − 0",
  );
  return Object.assign(card("Spectrum", actions, problem, graph, status, help), { zoom, unit });
}

function listenToKeys(graph, moves) {
  graph.tabIndex = 0;
  graph.addEventListener("pointerdown", () => graph.focus({ preventScroll: true }));
  graph.onkeydown = (event) => {
    const move = moves.find(([, , keys]) => keys.includes(event.key));
    if (!move || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    move[3]();
  };
}

/** Sticks get room at both ends, so that none hides in an axis. */
function extent(x, padded) {
  const room = padded || x.length < 2 ? 0.02 * (x.at(-1) - x[0]) || 1 : 0;
  return [x[0] - room, x.at(-1) + room];
}

/** The overview with the detail in its place, so that zooming out never shows a blank. */
function spliced(overview, detail) {
  if (!detail.x.length) return overview;
  const before = overview.x.findLastIndex((x) => x < detail.x[0]) + 1;
  const after = overview.x.findLastIndex((x) => x <= detail.x.at(-1)) + 1;
  const join = (name) =>
    overview[name].slice(0, before).concat(detail[name], overview[name].slice(after));
  return Object.fromEntries(SERIES.map((name) => [name, join(name)]));
}
