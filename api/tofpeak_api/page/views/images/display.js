// How the ions are drawn: contrast, smoothing, binning and normalisation.

import { el } from "../../dom.js";
import { chooser, slider } from "../../forms/controls.js";
import { isOverlay } from "./ion-choice.js";

const LONGEST_SIDE = 1024; // of a map, beyond which a screen shows no more
const MOST_DIVISORS = 30;
const BINS = [1, 2, 4, 8, 16];
const SMOOTHING = [
  ["", "none"],
  ["auto", "automatic"],
  ...["0.5", "1", "2", "4"].map((sigma) => [sigma, `σ = ${sigma} px`]),
];
const SCALES = [
  ["", "linear"],
  ["root", "square root"],
];

const usualBin = ({ width, height }) =>
  BINS.find((bin) => Math.max(width, height) <= bin * LONGEST_SIDE);

export function contrastOf(view) {
  const low = Number(view.low) || 0;
  const high = Math.max(Number(view.high) || 100, low + 1);
  return { low: low / 100, high: high / 100, gamma: view.scale === "root" ? 0.5 : 1 };
}

/** The map that the service is asked for. */
export function sourceOf(image, ions, view) {
  const { ion, red, green, blue, normalise, smooth, layer_min, layer_max } = view;
  const pooling = { bin: view.bin || usualBin(image), smooth, layer_min, layer_max };
  const path = (route) => `images/${image.id}/${route}`;
  const over = normalise ? `, over ${ions.title(normalise)}` : "";
  if (isOverlay(view)) {
    const query = { red, green, blue, normalise, ...pooling };
    const names = { red: ions.title(red), green: ions.title(green), blue: ions.title(blue) };
    return { title: `RGB overlay${over}`, path: path("overlay"), query, names };
  }
  if (!ion && (!normalise || normalise === "total")) {
    return { title: "Total ion image", path: path("total-ion-image"), query: pooling };
  }
  const query = { ...ions.query(ion || "total"), normalise, ...pooling };
  return {
    title: `Ion image, ${ions.title(ion || "total")}${over}`,
    path: path("ion-image"),
    query,
  };
}

export function displayControls(image, ions, view, change) {
  const setting = (text, control) => el("label.field", el("span.hint", text), control);
  const choice = (text, key, choices, value = view[key]) =>
    setting(
      text,
      Object.assign(
        chooser(choices, value, (own) => change({ [key]: own || null })),
        { ariaLabel: text },
      ),
    );
  const end = (text, key, range, usual) =>
    setting(
      text,
      slider(text, range, view[key] ?? usual, (own) => change({ [key]: own })),
    );
  const peaks = ions.largest(MOST_DIVISORS).sort((a, b) => a.channel - b.channel);
  const divisors = new Set(["total", view.normalise, ...peaks.map((peak) => ions.nameOf(peak))]);
  const named = [...divisors].filter(Boolean).map((name) => [name, ions.title(name)]);
  const bins = BINS.map((bin) => [bin, bin > 1 ? `${bin} × ${bin}` : "none"]);
  return el(
    "div.display",
    end("Black level", "low", [0, 95], 0),
    end("White level", "high", [2, 200], 100),
    choice("Colour scale", "scale", SCALES),
    choice("Smoothing", "smooth", SMOOTHING),
    choice("Binning", "bin", bins, view.bin ?? usualBin(image)),
    choice("Normalise to", "normalise", [["", "nothing"], ...named]),
  );
}
