// A card with a map of an image's pixels, which can be zoomed and drawn on.

import { get } from "../../api.js";
import { card, el, latestOnly } from "../../dom.js";
import { download, saveButton } from "../../downloads.js";
import { plot, savePicture } from "../plot.js";
import { mapLayout, mapTraces, valuesAt } from "./map-figure.js";

const HELP = {
  zoom: "Drag to zoom, double-click for all. Grey pixels have no value.",
  rectangle: "Drag from corner to corner of a region.",
  freehand: "Drag around a region.",
};
const USUAL = { contrast: { low: 0, high: 1, gamma: 1 }, tool: "zoom" };

/**
 * The card has `show(changes)`, which like `first` may give a `source`, a `contrast`, a `tool`, an
 * `outline` and a `zoom`. A source has a `title`, and the map's `path` and `query` or else
 * `load(signal)`; it may have a `unit`, for segments a `palette`, and for RGB the colours' `names`. `above` and `below` stand
 * around the picture. `onZoom(zoom)`, `onDrawn(shape)` and `onClick(value)` hear of the user.
 */
export function mapCard(first, { tall = false, above, below, onZoom, onDrawn, onClick } = {}) {
  const [problem, readout] = [el("div"), el("p.hint.readout")];
  const events = {
    plotly_hover: ({ points: [{ x, y }] }) => {
      const place = `x ${Math.floor(x)}, y ${Math.floor(y)}`;
      readout.textContent = `${place}: ${valuesAt(map, binOf(drawn), x, y)}`;
    },
    plotly_unhover: () => (readout.textContent = HELP[shown.tool]),
    plotly_click: ({ points: [{ z }] }) => onClick?.(z),
    plotly_doubleclick: () => zoomTo(null),
    plotly_relayout: onRelayout,
  };
  const graph = plot(first.source.title, { tall, events, config: { doubleClick: false } });
  const load = latestOnly(problem);
  const fileName = () => (drawn ?? shown.source).title.replace(/[^\w.]+/g, "-");
  const saveValues = ({ path, query }) =>
    download(path, { ...query, format: "npy" }, `${fileName()}.npy`);
  const actions = [
    saveButton("PNG", () => savePicture(graph, fileName())),
    first.source.path && saveButton("NumPy", () => saveValues(shown.source)),
  ];
  const element = card(first.source.title, actions, above, problem, graph, readout, below);
  const shown = { ...USUAL };
  let [map, drawn] = [null, null];

  function show(changes) {
    const isNew = changes.source && JSON.stringify(changes.source) !== JSON.stringify(shown.source);
    const { source } = Object.assign(shown, changes);
    readout.textContent = HELP[shown.tool];
    if (!isNew) return map && draw();
    load(async (signal) => {
      map = await (source.load?.(signal) ?? get(source.path, source.query, { signal }));
      drawn = source;
      element.querySelector("h2").textContent = graph.ariaLabel = source.title;
      await draw();
    });
  }

  function draw() {
    const bin = binOf(drawn);
    const zoom = shown.zoom ?? [0, map.width, map.height, 0].map((edge) => edge * bin - 0.5);
    const size = map.pixel_size?.map((side) => side / bin);
    const traces = mapTraces(map, { ...drawn, bin }, shown.contrast);
    return graph.draw(traces, mapLayout({ ...shown, zoom, size }));
  }

  function zoomTo(zoom) {
    onZoom?.(zoom);
    show({ zoom });
  }

  function onRelayout(change) {
    if (change.shapes) return onDrawn(change.shapes.at(-1));
    if (Object.keys(change).some((name) => name.includes("axis.range"))) {
      const ends = [...graph.layout.xaxis.range, ...graph.layout.yaxis.range];
      zoomTo(ends.map((end) => Number(end.toFixed(2))));
    }
  }

  element.classList.add("map");
  show(first);
  return Object.assign(element, { show });
}

const binOf = (source) => Number(source.query?.bin ?? 1);
