// An image's total spectrum, with the ions in view marked and a region's spectrum under it.

import { get } from "../../api.js";
import { el, latestOnly } from "../../dom.js";
import { axisOf, significant } from "../../format.js";
import { colour } from "../../plots/plot.js";
import { spectraCard } from "../../plots/spectra/overlay.js";
import { peakAt, sizeOf } from "../../plots/spectra/peaks.js";
import { rememberWindow, windowIn } from "../spectra/window.js";
import { shownIons } from "./ion-choice.js";

const seriesOf = ({ id, centroided }, colour, peaks) => ({ id, centroided, colour, peaks });
const tallest = (peaks) => Math.max(0, ...peaks.map(sizeOf)) || 1;

/** The card has `refresh()` and `showRegion(spectrum)`. `onPeak(peak)` hears of a click. */
export async function totalSpectrumCard(total, ions, view, onPeak) {
  const whole = { ...seriesOf(total, colour(0), ions.peaks), name: "whole image" };
  const problem = el("div");
  const load = latestOnly(problem);
  const card = await spectraCard([whole], {
    title: "Spectrum",
    fileName: total.name,
    range: windowIn(view, ions.unit).range,
    onWindow: (low, high) => rememberWindow(low, high, ions.unit),
    onClick(x, reach) {
      const peak = peakAt(ions.peaks, ions.unit, x, reach);
      if (peak) onPeak(peak);
    },
  });

  function refresh() {
    const shown = shownIons(view);
    const bandsOf = ({ name, colour }) => ions.bands(name).map((band) => ({ ...band, colour }));
    const chosen = shown.map(({ name }) => ions.peakOf(name));
    card.update({ bands: shown.flatMap(bandsOf), chosen });
  }

  /** Scaled so that the two spectra's tallest peaks are alike. */
  const showRegion = (region) =>
    load(async (signal) => {
      await card.update({ series: [whole], layout: "overlaid" });
      if (!region) return;
      const { items: peaks } = await get(`spectra/${region.id}/peaks`, {}, { signal });
      if (peaks.length && axisOf(peaks) !== ions.unit) {
        throw new Error("This region was summed before the image was calibrated. Draw it again.");
      }
      const factor = tallest(ions.peaks) / tallest(peaks);
      const name = `region × ${significant(factor, 2)}`;
      const under = { ...seriesOf(region, colour(2), peaks), name, factor };
      await card.update({ series: [whole, under], layout: "mirrored" });
    });

  card.append(problem);
  return Object.assign(card, { refresh, showRegion });
}
