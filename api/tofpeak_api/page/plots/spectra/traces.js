// Spectra as the service thins them: a few thousand points for any window, so that a zoom costs
// the same however long the spectrum is.

import { get } from "../../api.js";

const SERIES = ["x", "intensity", "fit", "background"];
const MARGIN = 0.25; // of the window, fetched on either side so that a pan shows detail at once
const SLICES = 200;
const VISIBLE = 0.05; // of the fifth tallest slice, so that a few huge peaks do not hide the rest
const WORTH_A_ZOOM = 0.5; // of the whole range

/**
 * Fetches the whole spectrum. `focus(range)` then fetches a window's detail, and `now` is the
 * whole with that detail in its place, so that zooming out never shows a blank.
 */
export async function openTrace(id, query) {
  async function fetchTrace(bounds, signal) {
    const trace = await get(`spectra/${id}/trace`, { ...query, ...bounds }, { signal });
    return { ...trace, x: trace.mz ?? trace.channel };
  }

  const overview = await fetchTrace();
  const unit = overview.mz ? "mz" : "channel";
  const trace = { overview, unit, now: overview, detail: overview, focus };

  async function focus([low, high], signal) {
    const [from, to] = [low - MARGIN * (high - low), high + MARGIN * (high - low)];
    const isEnough = !isThinned(overview) || (from <= overview.x[0] && to >= overview.x.at(-1));
    const bounds = { [`${unit}_min`]: from, [`${unit}_max`]: to };
    trace.detail = isEnough ? overview : await fetchTrace(bounds, signal);
    trace.now = spliced(overview, trace.detail);
  }

  return trace;
}

export const isThinned = (trace) => trace.x.length < trace.points_in_window;

function spliced(overview, detail) {
  if (!detail.x.length) return overview;
  const before = overview.x.findLastIndex((x) => x < detail.x[0]) + 1;
  const after = overview.x.findLastIndex((x) => x <= detail.x.at(-1)) + 1;
  const join = (name) =>
    overview[name].slice(0, before).concat(detail[name], overview[name].slice(after));
  return Object.fromEntries(SERIES.map((name) => [name, join(name)]));
}

/** The range of all these traces. Sticks get room at both ends, so that none hides in an axis. */
export function wholeRange(traces, padded) {
  const ends = traces.flatMap(({ x }) => (x.length ? [x[0], x.at(-1)] : []));
  const [low, high] = ends.length ? [Math.min(...ends), Math.max(...ends)] : [0, 0];
  const room = padded || low === high ? 0.02 * (high - low) || 1 : 0;
  return [low - room, high + room];
}

/** Where peaks can be seen on a linear scale, if that is only a part of the `whole`. */
export function signalRange(traces, whole) {
  const step = (whole[1] - whole[0]) / SLICES;
  const seen = traces.flatMap(({ x, intensity, background }) => {
    const heights = Array(SLICES + 1).fill(0);
    x.forEach((at, i) => {
      const slice = Math.floor((at - whole[0]) / step);
      heights[slice] = Math.max(heights[slice], intensity[i] - background[i]);
    });
    const least = VISIBLE * heights.toSorted((a, b) => b - a)[4];
    return [heights.findIndex((y) => y > least), heights.findLastIndex((y) => y > least) + 1];
  });
  const [first, last] = [Math.min(...seen), Math.max(...seen)];
  if (first < 0 || last - first > WORTH_A_ZOOM * SLICES) return whole;
  const room = Math.max(0.04 * (last - first), 1);
  return [Math.max(first - room, 0), Math.min(last + room, SLICES)].map(
    (at) => whole[0] + at * step,
  );
}
