// A spectrum's plot over the table of the peaks in view. A peak chosen in one shows in the other.

import { remember } from "../../address.js";
import { card, checkbox, hint } from "../../dom.js";
import { downloadButton, jsonButton } from "../../downloads.js";
import { axisOf, count, counted } from "../../format.js";
import { colour } from "../../plots/plot.js";
import { fitCard } from "../../plots/spectra/fit.js";
import { peakAt, widthOf } from "../../plots/spectra/peaks.js";
import { referencePanel } from "../calibrations/reference-panel.js";
import { peakTable } from "../peak-table.js";
import { markerAt, rememberWindow, windowIn } from "./window.js";

const EXPORTS = ["CSV", "mzML", "MGF", "PMF"];

export async function plotAndPeaks(spectrum, peaks, state) {
  const [status, opening] = [hint(), windowIn(state, axisOf(peaks.items))];
  const nothing = "No peak stands above the noise here.";
  const table = peakTable(peaks.items, chooseInTable, nothing, { narrow: false });
  const panel = referencePanel(spectrum, peaks, () => plot.draw());
  const [logarithmic, resolutions] = [option("Log scale", "log"), option("m/Δm", "resolution")];
  let [chosen, walking] = [[], false];
  const plot = await fitCard(spectrum, peaks, {
    ...opening,
    controls: [logarithmic, resolutions],
    look: () => ({
      logarithmic: logarithmic.control.checked,
      resolutions: resolutions.control.checked,
      chosen: panel.hidden ? chosen : panel.peaks(),
      bands: panel.hidden ? markerAt(opening.at) : panel.peaks().map(bandOver),
    }),
    onWindow(low, high) {
      rememberWindow(low, high, plot.unit);
      if (!walking) listWithin(low, high);
    },
    onClick: chooseInPlot,
  });

  function option(text, name) {
    return checkbox(text, Boolean(state[name]), (checked) => {
      remember({ [name]: checked ? 1 : null });
      plot.draw();
    });
  }

  function bandOver(peak) {
    const [x, width] = [peak[plot.unit], widthOf(peak, plot.unit) ?? 0];
    return { from: x - width, to: x + width, colour: colour(1) };
  }

  function listWithin(low, high) {
    const within = peaks.items.filter((peak) => peak[plot.unit] >= low && peak[plot.unit] <= high);
    status.textContent = `${count(within.length)} of ${counted(peaks.items.length, "peak")} in view, ± one sigma`;
    table.setRows(within);
  }

  /** The table stays as it is while the user walks through it. */
  function chooseInTable(peak) {
    [chosen, walking] = [[peak], true];
    panel.add(peak);
    plot.goTo(peak[plot.unit]);
    walking = false;
    plot.scrollIntoView({ block: "nearest" });
  }

  function chooseInPlot(x, reach) {
    const peak = peakAt(peaks.items, plot.unit, x, reach);
    chosen = peak ? [peak] : [];
    if (peak) panel.add(peak);
    table.reveal(peak);
    plot.draw();
  }

  listWithin(...plot.range());
  const exporter = (name) =>
    downloadButton(name, `peak-lists/${peaks.id}`, { format: name.toLowerCase() });
  const actions = [status, EXPORTS.map(exporter), jsonButton(peaks, spectrum.name)];
  const list = card("Peaks", actions, table);
  list.classList.add("peaks");
  return { parts: [plot, panel, list], calibrateByClicking: panel.open };
}
