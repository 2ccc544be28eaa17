// Several spectra in one plot: overlaid, stacked or mirrored, one by one or as means.

import { forEachOf } from "../../api.js";
import { meanCurve, peaksOfMean } from "./mean.js";
import { overlayFigure } from "./overlay-figure.js";
import { rangeAround } from "./peaks.js";
import { isThinned, openTrace, signalRange, wholeRange } from "./traces.js";
import { viewerCard } from "./viewer.js";

const POINTS_IN_ALL = 60_000; // what a browser draws without a pause
const [FEWEST_POINTS, MOST_POINTS] = [1200, 4000];

/**
 * A series has a spectrum's `id`, a `name` and a `colour`. It may have a `group`, whose members
 * share a lane and a mean; a `factor` for its intensities; a `warp(x)`; its `peaks` to label; a
 * `peakListId` whose axis to use; and be `centroided`. All must have the same unit.
 *
 * Beside those of `viewerCard`, the options are the `layout`, `means`, `subtract` for the
 * background, `bands`, `peaks` to label in place of each one's own, and the `quantity` on the y
 * axis. `update` changes any of these, or the `series`. It opens `at` a peak, on a `range`, or on
 * the signal.
 */
export async function spectraCard(series, options = {}) {
  const look = { series, layout: "overlaid", quantity: "intensity", ...options };
  const traces = new Map();
  const traceOf = ({ id }) => traces.get(id);

  async function fetchNew(all) {
    const points = Math.min(
      Math.max(Math.round(POINTS_IN_ALL / all.length), FEWEST_POINTS),
      MOST_POINTS,
    );
    await forEachOf(
      all.filter((each) => !traceOf(each)),
      async ({ id, peakListId }) => {
        traces.set(id, await openTrace(id, { points, peak_list_id: peakListId }));
      },
    );
  }

  function curveOf(each) {
    const { x, intensity, background } = traceOf(each).now;
    const y = intensity.map(
      (value, i) => (each.factor ?? 1) * (look.subtract ? value - background[i] : value),
    );
    return { name: each.name, centroided: each.centroided, x: each.warp ? x.map(each.warp) : x, y };
  }

  function groupOf(members, { range, unit }) {
    const [{ group, name, colour }, curves] = [members[0], members.map(curveOf)];
    const peakLists = members.map((each) => each.peaks ?? []);
    if (!look.means || members.length === 1) {
      return { name: group ?? name, colour, curves, peaks: look.peaks ?? peakLists.flat() };
    }
    const mean = { name: `${group}: mean of ${members.length}`, ...meanCurve(curves, range) };
    const peaks = look.peaks ?? peaksOfMean(mean, peakLists, unit);
    return { name: mean.name, colour, curves: [mean], peaks };
  }

  await fetchNew(series);
  const overviews = series.map((each) => traceOf(each).overview);
  const { unit } = traceOf(series[0]);
  const whole = wholeRange(
    overviews,
    series.some((each) => each.centroided),
  );
  const source = {
    unit,
    whole,
    focus: (range, signal) =>
      forEachOf(look.series, (each) => {
        const unwarped = range.map((x) => 2 * x - (each.warp?.(x) ?? x));
        return traceOf(each).focus(unwarped, signal);
      }),
    figure(view) {
      const groups = Map.groupBy(look.series, (each) => each.group ?? each).values();
      return overlayFigure(
        [...groups].map((members) => groupOf(members, view)),
        { ...look, ...view },
      );
    },
    around: (x) => rangeAround(x, look.peaks ?? look.series[0].peaks ?? [], unit),
    status: () =>
      look.series.some((each) => isThinned(traceOf(each).detail))
        ? "Thinned to their extremes. Zoom in for every point."
        : "Every point is used.",
  };
  const range =
    options.range ?? (options.at ? source.around(options.at) : signalRange(overviews, whole));
  const { title = "Spectra", description = title } = options;
  const card = viewerCard(source, { ...options, title, description, range });

  async function update(changes) {
    const isNew = changes.series?.some((each) => !look.series.some(({ id }) => id === each.id));
    if (isNew) await fetchNew(changes.series);
    Object.assign(look, changes);
    await (isNew ? card.reload() : card.draw());
  }

  return Object.assign(card, { update });
}
