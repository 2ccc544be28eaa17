// Plotly, loaded when first needed, with the page's look.

import { el, failure, fill } from "../dom.js";

// The first are Okabe and Ito's colours, which stay apart with the common colour blindnesses.
export const SAFE_COLOURS = 7;
export const COLOURS = [
  ...["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333"],
  ...["#7b3fb5", "#8c564b", "#9aa519", "#d6246e", "#12808c", "#a79be0"],
];
const SYMBOLS = ["circle", "square", "diamond", "triangle-up", "triangle-down", "star"];
// The same scales as the service's PNGs.
const RISING = ["#000008", "#3c106e", "#96286e", "#e45a37", "#faaf1e", "#fcfcbe"];
const SIGNED = ["#194696", "#78aad7", "#f7f7f7", "#eb916e", "#a01928"];
const CONFIG = { displayModeBar: false, showTips: false, doubleClick: "reset" };
const LAYOUT = {
  font: { family: "system-ui, sans-serif", size: 12, color: "#1c2733" },
  margin: { l: 60, r: 15, t: 25, b: 45 },
  legend: { orientation: "h", x: 0, y: 1, yanchor: "bottom" },
  hovermode: "closest",
  showlegend: false,
};
let library;

export const colour = (place) => COLOURS[place % COLOURS.length];
export const GREY = "#8a96a3";
export const NO_VALUE = "#6f7a85"; // in neither colour scale
export const marker = (place) => ({
  color: colour(place),
  symbol: SYMBOLS[place % SYMBOLS.length],
  size: 8,
  opacity: 0.85,
});

/** Plotly reads tags and links in its labels. All users' text passes through here first. */
export const plain = (text) =>
  `${text}`.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");

export const axis = (title, more = {}) => ({
  title: { text: plain(title), standoff: 8 },
  automargin: true,
  showline: true,
  zeroline: false,
  ticks: "outside",
  exponentformat: "power",
  minexponent: 6,
  linecolor: GREY,
  tickcolor: GREY,
  gridcolor: "#edf0f4",
  ...more,
});

/** A heat map's colours: rising from `low`, or centred on zero if that is negative. */
export function colourScale(title, low, high) {
  const stops = low < 0 ? SIGNED : RISING;
  return {
    colorscale: stops.map((stop, place) => [place / (stops.length - 1), stop]),
    zmin: low,
    zmax: high,
    colorbar: { title: { text: plain(title), side: "right" }, thickness: 14, outlinewidth: 0 },
  };
}

/** Vertical lines from zero, as centroids are drawn. */
export const sticks = (x, y) => ({
  mode: "lines",
  x: x.flatMap((value) => [value, value, null]),
  y: y.flatMap((value) => [0, value, null]),
});

function loadLibrary() {
  library ??= new Promise((onload, reject) => {
    const onerror = () => {
      library = null;
      reject(new Error("The plotting library could not be loaded. Reload the page."));
    };
    document.head.append(el("script", { src: "page/plotly.min.js", onload, onerror }));
  });
  return library;
}

/**
 * An element with `draw(traces, layout)`, or `draw((width) => [traces, layout])` for a figure that
 * depends on its width. It draws once it has a size, and follows that size.
 */
export function plot(description, { tall = false, config = {}, events = {} } = {}) {
  const element = el(tall ? "div.plot.tall" : "div.plot", { role: "img", ariaLabel: description });
  let [figure, listening] = [null, false];

  async function render() {
    await loadLibrary();
    if (!figure || !element.clientWidth) return;
    const size = { width: element.clientWidth, height: element.clientHeight };
    const [traces, own] = figure(size.width);
    const layout = { ...structuredClone(LAYOUT), ...own, ...size };
    const drawn = Plotly.react(element, traces, layout, { ...CONFIG, ...config });
    if (!listening) Object.entries(events).forEach((pair) => element.on(...pair));
    listening = true;
    await drawn;
  }

  // One at a time: Plotly draws in steps, and a second drawing must not start among them.
  element.drawn = Promise.resolve();
  const renderOrExplain = () =>
    (element.drawn = element.drawn.then(render).catch((error) => fill(element, failure(error))));
  element.draw = (traces, layout) => {
    figure = typeof traces === "function" ? traces : () => [traces, layout];
    return renderOrExplain();
  };
  element.sizeWatcher = new ResizeObserver(renderOrExplain);
  element.sizeWatcher.observe(element);
  return element;
}

export function figure(description, traces, layout, options) {
  const element = plot(description, options);
  element.draw(traces, layout);
  return element;
}

export function releasePlots(container) {
  for (const element of container.querySelectorAll(".plot")) {
    element.sizeWatcher.disconnect();
    window.Plotly?.purge(element);
  }
}

export async function savePicture(element, filename) {
  await loadLibrary();
  await element.drawn;
  await Plotly.downloadImage(element, { format: "png", scale: 2, filename });
}
