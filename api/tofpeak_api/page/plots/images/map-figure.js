// How a map is drawn: one quantity on a colour scale, three as red, green and blue, or segments.
// Positions are in the image's own pixels, however the map is binned.

import { significant } from "../../format.js";
import { NO_VALUE, colourScale, plain } from "../plot.js";
import { outlineShapes } from "./outline.js";

export const BANDS = { red: "#e02424", green: "#12a33a", blue: "#2457f0" };
const TOOLS = { zoom: "zoom", rectangle: "drawrect", freehand: "drawclosedpath" };
const SCALE_BAR = 0.3; // the most of the width in view

/** `contrast` has the scale's ends, as shares of the service's own limit, and its `gamma`. */
export function mapTraces(map, { bin, unit, palette, names }, contrast) {
  const place = { x0: (bin - 1) / 2, y0: (bin - 1) / 2, dx: bin, dy: bin, hoverinfo: "none" };
  if (!map.values) {
    return [
      { type: "image", source: inColour(map, contrast), ...place },
      ...key(map, names, contrast),
    ];
  }
  const colours = palette ? steps(palette) : scale(map, unit ?? map.unit, contrast);
  return [{ type: "heatmap", z: map.values, hoverongaps: false, ...place, ...colours }];
}

function scale({ colour_limits: [least, most] }, unit, { low, high, gamma }) {
  if (least < 0) return colourScale(unit, high * least, high * most);
  const made = colourScale(unit, low * most, high * most);
  return { ...made, colorscale: made.colorscale.map(([at, stop]) => [at ** (1 / gamma), stop]) };
}

function steps(palette) {
  const step = (colour, i) => [i, i + 1].map((edge) => [edge / palette.length, colour]);
  const made = colourScale("segment", -0.5, palette.length - 0.5);
  return { ...made, colorscale: palette.flatMap(step), colorbar: { ...made.colorbar, dtick: 1 } };
}

/** Traces without points, for a legend that gives each colour's range. */
function key(map, names, { low, high }) {
  const entry = ([band, color]) => {
    const [from, to] = [low, high].map((end) => significant(end * map[band].limit, 2));
    const name = plain(`${names[band]}: ${from} to ${to}`);
    return {
      name,
      x: [null],
      y: [null],
      mode: "markers",
      marker: { color, symbol: "square", size: 10 },
      showlegend: true,
    };
  };
  return Object.entries(BANDS)
    .filter(([band]) => map[band])
    .map(entry);
}

function inColour(map, { low, high, gamma }) {
  const picture = new ImageData(map.width, map.height);
  Object.keys(BANDS).forEach((band, offset) => {
    map[band]?.values.flat().forEach((value, pixel) => {
      if (value == null) return;
      const level = Math.max((value / map[band].limit - low) / (high - low), 0);
      picture.data[4 * pixel + offset] = 255 * level ** gamma;
      picture.data[4 * pixel + 3] = 255;
    });
  });
  const canvas = document.createElement("canvas");
  Object.assign(canvas, { width: map.width, height: map.height });
  canvas.getContext("2d").putImageData(picture, 0, 0);
  return canvas.toDataURL();
}

/** `zoom` is left, right, bottom and top. A pixel's `size` is in µm along x and y, if known. */
export function mapLayout({ zoom, size, outline, tool }) {
  const hidden = { visible: false, constrain: "domain" };
  const scaleratio = size ? size[1] / size[0] : 1;
  const bar = scaleBar(zoom, size);
  return {
    xaxis: { ...hidden, range: zoom.slice(0, 2) },
    yaxis: { ...hidden, range: zoom.slice(2), scaleanchor: "x", scaleratio },
    margin: { l: 0, r: 0, t: 4, b: 26 },
    plot_bgcolor: NO_VALUE,
    showlegend: true,
    legend: {
      orientation: "h",
      x: 0,
      y: 1,
      yanchor: "bottom",
      itemclick: false,
      itemdoubleclick: false,
      font: { size: 11 },
    },
    dragmode: TOOLS[tool],
    newshape: { line: { color: "#4fe3ff", width: 2 } },
    shapes: [bar.line, ...(outline ? outlineShapes(outline) : [])],
    annotations: [bar.label],
  };
}

/** The longest round length that fits, under the picture, where it hides nothing. */
function scaleBar([left, right], size) {
  const room = SCALE_BAR * (right - left) * (size?.[0] ?? 1);
  const decade = 10 ** Math.floor(Math.log10(room));
  const round = [5, 2, 1].map((step) => step * decade).find((length) => length <= room) ?? decade;
  const length = size ? round : Math.max(round, 1);
  const end = left + length / (size?.[0] ?? 1);
  const under = { yref: "y domain", ysizemode: "pixel", yanchor: 0, y0: -15, y1: -11 };
  return {
    line: { type: "rect", x0: left, x1: end, ...under, fillcolor: "#1c2733", line: { width: 0 } },
    label: {
      text: size ? inMetres(length) : `${length} px`,
      ...{ x: end, xanchor: "left", xshift: 4, y: 0, yref: "y domain", yanchor: "middle" },
      ...{ yshift: -13, showarrow: false },
    },
  };
}

function inMetres(micrometres) {
  if (micrometres >= 1000) return `${significant(micrometres / 1000)} mm`;
  return micrometres < 1
    ? `${significant(micrometres * 1000)} nm`
    : `${significant(micrometres)} µm`;
}

/** What a map holds at a position. */
export function valuesAt(map, bin, x, y) {
  const at = ({ values }) => significant(values[Math.floor(y / bin)]?.[Math.floor(x / bin)], 4);
  if (map.values) return at(map);
  const used = Object.keys(BANDS).filter((band) => map[band]);
  return used.map((band) => `${band} ${at(map[band])}`).join(", ");
}
