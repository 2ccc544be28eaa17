// The ions in view, layer by layer, and the choice of the layers that the picture adds up.

import { get } from "../../api.js";
import { bar, button, card, el, hint, labelled, latestOnly } from "../../dom.js";
import { download, saveButton } from "../../downloads.js";
import { chooser, slider } from "../../forms/controls.js";
import { readOutline, rectangleOf } from "../../plots/images/outline.js";
import { axis, plain, plot } from "../../plots/plot.js";
import { shownIons } from "./ion-choice.js";

const SCALES = [
  ["", "linear"],
  ["log", "logarithmic"],
];

/** Returns the card, with `refresh()`. */
export function depthCard(image, ions, view, change) {
  const [path, last] = [`images/${image.id}/depth-profile`, image.layers - 1];
  const [problem, status, range] = [el("div"), hint(), el("span.layers")];
  const events = { plotly_click: ({ points: [{ x }] }) => setLayers(x, x) };
  const [graph, load] = [plot("Depth profile", { events }), latestOnly(problem)];
  const layers = () => [Number(view.layer_min ?? 0), Number(view.layer_max ?? last)];
  const ends = [
    slider("First layer", [0, last], 0, (own) => setLayers(own, Math.max(own, layers()[1]))),
    slider("Last layer", [0, last], last, (own) => setLayers(Math.min(own, layers()[0]), own)),
  ];
  const rectangle = () => rectangleOf(readOutline(view.region));
  const queryOf = ({ name }) => ({ ...ions.query(name), ...rectangle() });
  let [asked, curves] = [null, []];

  function setLayers(from, to) {
    const isAll = from === 0 && to === last;
    change({ layer_min: isAll ? null : from, layer_max: isAll ? null : to, spectrum: null });
  }

  function refresh() {
    const [shown, [from, to]] = [shownIons(view), layers()];
    [ends[0].value, ends[1].value] = [from, to];
    range.textContent = from === to ? `Layer ${from}` : `Layers ${from} to ${to}`;
    const where = rectangle() ? "the rectangle" : "the whole field";
    status.textContent = `Summed over ${where}, ± one sigma. Click a point to see that layer.`;
    const wanted = JSON.stringify([shown, rectangle()]);
    if (wanted === asked) return draw();
    asked = wanted;
    load(async (signal) => {
      const curve = async (ion) => ({ ...ion, ...(await get(path, queryOf(ion), { signal })) });
      curves = await Promise.all(shown.map(curve));
      await draw();
    });
  }

  function draw() {
    const [from, to] = layers();
    const band = { type: "rect", x0: from - 0.5, x1: to + 0.5, yref: "paper", y0: 0, y1: 1 };
    const look = { fillcolor: "#0b62a422", line: { width: 0 }, layer: "below" };
    const type = view.depth === "log" ? "log" : "linear";
    return graph.draw(
      curves.map((curve) => depthTrace(curve, ions)),
      {
        xaxis: axis("layer", { range: [-0.5, last + 0.5], fixedrange: true, tickformat: "d" }),
        yaxis: axis("intensity", { type, rangemode: "tozero", fixedrange: true }),
        shapes: view.layer_min == null ? [] : [{ ...band, ...look }],
        hovermode: "x",
        showlegend: true,
      },
    );
  }

  async function saveAll() {
    for (const ion of shownIons(view)) await download(path, { ...queryOf(ion), format: "csv" });
  }

  const scale = chooser(SCALES, view.depth, (depth) => change({ depth: depth || null }));
  const actions = [labelled("Intensity", scale), saveButton("CSV", saveAll)];
  const choice = bar(
    range,
    ends,
    button("All layers", () => setLayers(0, last)),
  );
  return Object.assign(card("Depth profile", actions, problem, graph, choice, status), { refresh });
}

const depthTrace = ({ name, colour, z, intensity, intensity_sigma: sigma }, ions) => ({
  name: plain(ions.title(name)),
  mode: "lines+markers",
  x: [...z.keys()],
  y: intensity,
  text: z.map(String),
  error_y: { array: sigma ?? [], visible: sigma != null, thickness: 1, width: 0 },
  line: { color: colour, width: 1.5 },
  marker: { size: 5 },
  hovertemplate: "%{y:.5~g} at z = %{text}<extra></extra>",
});
