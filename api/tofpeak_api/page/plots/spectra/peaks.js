// What is said of a peak, in a table or over a spectrum.

import { count, significant } from "../../format.js";
import { labelTrace, tallestApart } from "../labels.js";
import { plain } from "../plot.js";
import { SIDE_MARGINS, highest } from "./axes.js";

const LIKELY = 0.5;
const LABEL_PIXELS = 60;
const MOST_TRIED = 600;
const WIDTHS_AROUND_A_PEAK = 8;

export const widthOf = (peak, unit) => (unit === "mz" ? peak.fwhm : peak.fwhm_channels);
export const sizeOf = (peak) => peak.height ?? peak.area;
export const resolutionOf = ({ mz, fwhm }) => (mz && fwhm ? mz / fwhm : null);
export const likelyIon = (peak) => peak.assignments?.find((ion) => ion.probability > LIKELY);

/** A formula as pairs of text and tag: "sub" for a count, "sup" for an isotope or a charge. */
export function formulaParts(formula) {
  const [, atoms, charge] = /^(.*?)((?:(?<=\])\d+)?[+-]?)$/.exec(formula);
  const tagOf = (text, before) => /^\d/.test(text) && (before === "[" ? "sup" : "sub");
  const parts = atoms.split(/(\d+|\[|\])/).filter(Boolean);
  return [
    ...parts
      .map((text, i) => [text, tagOf(text, parts[i - 1])])
      .filter(([text]) => !"[]".includes(text)),
    [charge.replace("-", "−"), "sup"],
  ];
}

/** The tallest peak under a pointer that covers `reach` on either side of `x`. */
export function peakAt(peaks, unit, x, reach) {
  const distance = (peak) => Math.abs(peak[unit] - x);
  const [tallest] = peaks
    .filter((peak) => distance(peak) <= reach)
    .sort((a, b) => sizeOf(b) - sizeOf(a));
  const beside = peaks.filter((peak) => distance(peak) <= widthOf(peak, unit));
  return tallest ?? beside.sort((a, b) => distance(a) - distance(b))[0];
}

/** A few peak widths about `x`, going by the nearest peak. */
export function rangeAround(x, peaks, unit) {
  const [nearest] = peaks.toSorted((a, b) => Math.abs(a[unit] - x) - Math.abs(b[unit] - x));
  const reach =
    WIDTHS_AROUND_A_PEAK * ((nearest && widthOf(nearest, unit)) ?? Math.max(0.5, x / 1000));
  return [x - reach, x + reach];
}

/**
 * Labels on the highest of some `curves` for the tallest peaks in view, and always for
 * `view.chosen`. None is lower than `view.faintest`. A trace draws far faster than annotations do.
 */
export function peakLabels(peaks, curves, view) {
  const { range, unit, chosen = [], resolutions, faintest = -Infinity } = view;
  const width = view.width - SIDE_MARGINS.l - SIDE_MARGINS.r;
  const gap = ((range[1] - range[0]) * LABEL_PIXELS * (resolutions ? 1.3 : 1)) / width;
  const inView = peaks.filter((peak) => peak[unit] > range[0] && peak[unit] < range[1]);
  const largest = inView
    .sort((a, b) => sizeOf(b) - sizeOf(a))
    .filter((peak, i) => i < MOST_TRIED || !sizeOf(peak) || chosen.includes(peak));
  const placed = largest.map((peak) => {
    const reach = (widthOf(peak, unit) ?? 0) / 2 + (range[1] - range[0]) / width;
    const height = highest(curves.map((curve) => heightNear(curve, peak[unit], reach)));
    return { peak, x: peak[unit], height };
  });
  // Of peaks that overlap, and so reach the same height, the larger one is named.
  const rank = ({ peak, height }) =>
    chosen.includes(peak) ? Number.MAX_VALUE : height + 1e-9 * (sizeOf(peak) ?? 0);
  const named = tallestApart(
    placed.filter((each) => rank(each) >= faintest),
    rank,
    gap,
  );
  const sideOf = (x) =>
    x - range[0] < gap / 2 ? "right" : range[1] - x < gap / 4 ? "left" : "center";
  const [{ zero = 0, sign = 1 }] = curves;
  return {
    ...labelTrace(named.map(({ x, height }) => [x, zero + sign * height])),
    text: named.map(({ peak }) => labelOf(peak, unit, resolutions || chosen.includes(peak))),
    textposition: named.map(({ x }) => `${sign < 0 ? "bottom" : "top"} ${sideOf(x)}`),
  };
}

function heightNear({ x, y }, at, reach) {
  let [low, high] = [0, x.length - 1];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (x[middle] < at - reach) low = middle + 1;
    else high = middle;
  }
  while (x[high + 1] <= at + reach) high++;
  return x[low] <= at + reach ? highest(y.slice(low, high + 1)) : 0;
}

function labelOf(peak, unit, withResolution) {
  const [ion, resolution] = [likelyIon(peak), withResolution && resolutionOf(peak)];
  const markUp = ([text, tag]) => (tag ? `<${tag}>${plain(text)}</${tag}>` : plain(text));
  const lines = [
    ion && `<b>${ion.name ? plain(ion.name) : formulaParts(ion.formula).map(markUp).join("")}</b>`,
    significant(peak[unit], 6),
    resolution && `m/Δm ${count(resolution)}`,
  ];
  return lines.filter(Boolean).join("<br>");
}
