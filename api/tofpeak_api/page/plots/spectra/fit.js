// One spectrum with its fit, background and residual.

import { count } from "../../format.js";
import { profileFigure, stickFigure } from "./fit-figure.js";
import { rangeAround } from "./peaks.js";
import { isThinned, openTrace, signalRange, wholeRange } from "./traces.js";
import { viewerCard } from "./viewer.js";

/**
 * The options are those of `viewerCard`. It opens at the peak `at`, on a `range`, or on the signal.
 * `look()` gives the present `logarithmic`, `resolutions`, `chosen` peaks and `bands`.
 */
export async function fitCard(spectrum, peakList, { look, at, range, ...options }) {
  const trace = await openTrace(spectrum.id, { peak_list_id: peakList.id });
  const whole = wholeRange([trace.overview], spectrum.centroided);
  const figure = spectrum.centroided ? stickFigure : profileFigure;
  const source = {
    unit: trace.unit,
    whole,
    focus: trace.focus,
    figure: (view) => figure(trace.now, peakList.items, { ...view, ...look() }),
    around: (x) => rangeAround(x, peakList.items, trace.unit),
    status: () =>
      isThinned(trace.detail)
        ? `Extremes of ${count(trace.detail.points_in_window)} points. Zoom in to judge the residual.`
        : "Every point is drawn.",
  };
  return viewerCard(source, {
    title: "Spectrum",
    description: "Spectrum with fit, background and residual",
    fileName: spectrum.name,
    range: range ?? (at ? source.around(at) : signalRange([trace.overview], whole)),
    ...options,
  });
}
