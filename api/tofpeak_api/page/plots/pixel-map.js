// An image's map, with square pixels and a colour scale.

import { get } from "../api.js";
import { card, el, latestOnly } from "../dom.js";
import { download, saveButton } from "../downloads.js";
import { significant } from "../format.js";
import { NO_VALUE, axis, colourScale, plot } from "./plot.js";

const HELP = "Drag to zoom, double-click for all. Grey pixels were not measured.";

/** Returns the card, with `show({title, path, query, unit})` and the `rectangle()` in view. */
export function mapCard(first, { tall = false, controls = null } = {}) {
  const [problem, readout] = [el("div"), el("p.hint.readout", HELP)];
  const events = {
    plotly_hover: ({ points: [{ x, y, z }] }) =>
      (readout.textContent = `x ${x}, y ${y}: ${significant(z, 4)}`),
    plotly_unhover: () => (readout.textContent = HELP),
  };
  const [graph, load] = [plot("Map of the image", { tall, events }), latestOnly(problem)];
  const saver = (text, format) =>
    saveButton(text, () => {
      const name = `${source.title.replace(/[^\w.]+/g, "-")}.${format}`;
      return download(source.path, { ...source.query, format }, name);
    });
  const actions = [saver("PNG", "png"), saver("NumPy", "npy")];
  const element = card(first.title, actions, controls, problem, graph, readout);
  let [source, map] = [first, null];

  const show = (wanted) =>
    load(async (signal) => {
      map = await get(wanted.path, wanted.query, { signal });
      source = wanted;
      element.querySelector("h2").textContent = graph.ariaLabel = source.title;
      await graph.draw(...mapFigure(map, source.unit ?? map.unit));
    });

  function rectangle() {
    if (!graph.layout) throw new Error("The map is not drawn yet. Try again in a moment.");
    const [x, width] = pixelsWithin(graph.layout.xaxis.range, map.width);
    const [y, height] = pixelsWithin(graph.layout.yaxis.range, map.height);
    return { x, y, width, height };
  }

  show(first);
  return Object.assign(element, { show, rectangle });
}

function pixelsWithin(range, size) {
  const first = Math.max(Math.ceil(Math.min(...range)), 0);
  return [first, Math.min(Math.floor(Math.max(...range)), size - 1) - first + 1];
}

function mapFigure(map, unit) {
  const colours = colourScale(unit, ...map.colour_limits);
  const style = { showgrid: false, constrain: "domain", tickformat: "d" };
  const layout = {
    xaxis: axis("x (pixels)", { ...style, range: [-0.5, map.width - 0.5] }),
    yaxis: axis("y (pixels)", { ...style, range: [map.height - 0.5, -0.5], scaleanchor: "x" }),
    plot_bgcolor: NO_VALUE,
    uirevision: "kept", // another ion is shown at the same zoom
  };
  return [[{ type: "heatmap", z: map.values, hoverinfo: "none", ...colours }], layout];
}
