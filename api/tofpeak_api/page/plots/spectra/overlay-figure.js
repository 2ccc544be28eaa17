// How a window of several spectra is drawn. A `group` has a `name`, a `colour`, the `peaks` to
// label, and its `curves`, each with a `name`, `x` and `y`.

import { GREY, plain, sticks } from "../plot.js";
import { HEADROOM, frameOf, highest, inView, lowest, steadyAxis } from "./axes.js";
import { peakLabels } from "./peaks.js";

const SHORT = new Intl.NumberFormat("en", { notation: "compact" });
const MOST_IN_A_LEGEND = 16;
const FAINTEST_LABELLED = 0.04; // of the tallest in view
const MOST_LABELLED_LANES = 6;

export function overlayFigure(groups, view) {
  const heights = groups.map(({ curves }) => curves.flatMap(({ x, y }) => inView(x, y, view)));
  const [bottom, top] = [
    Math.min(lowest(heights.flat()), 0),
    Math.max(highest(heights.flat()), 0) || 1,
  ];
  const { place, yaxis, annotations = [] } = LAYOUTS[view.layout](groups, bottom, top, view);
  const placed = groups.map((group, i) => ({
    ...group,
    curves: group.curves.map((curve) => ({ ...curve, ...place(i) })),
  }));
  const showlegend =
    view.layout !== "stacked" && groups.length > 1 && groups.length <= MOST_IN_A_LEGEND;
  const legendWidth = groups.reduce((pixels, { name }) => pixels + 50 + 8 * name.length, 0);
  return [
    [
      ...placed.flatMap(linesOf),
      ...labelsOf(placed, { ...view, faintest: FAINTEST_LABELLED * top }),
    ],
    { ...frameOf({ ...view, legendWidth }), yaxis, annotations, showlegend },
  ];
}

const lane = (zero, sign = 1) => ({ zero, sign });

// All share one scale, so that heights can be compared.
const LAYOUTS = {
  overlaid: (_, bottom, top, { quantity }) => ({
    place: () => lane(0),
    yaxis: steadyAxis(quantity, { range: [bottom - 0.01 * top, (1 + HEADROOM / 2) * top] }),
  }),
  mirrored(_, bottom, top, { quantity }) {
    const reach = (1 + HEADROOM) * Math.max(top, -bottom);
    const tickvals = [-1, -0.5, 0, 0.5, 1].map((share) => share * Number(top.toPrecision(1)));
    const ticks = {
      tickvals,
      ticktext: tickvals.map((y) => SHORT.format(Math.abs(y)).replace("K", "k")),
    };
    return {
      place: (i) => lane(0, i ? -1 : 1),
      yaxis: steadyAxis(quantity, {
        range: [-reach, reach],
        zeroline: true,
        zerolinecolor: GREY,
        ...ticks,
      }),
    };
  },
  stacked(groups, bottom, top, { quantity }) {
    const pitch = (1 + HEADROOM) * (top - bottom);
    const zeros = groups.map((_, i) => (groups.length - 1 - i) * pitch);
    const annotations = groups.map(({ name, colour }, i) => ({
      ...{ xref: "paper", x: 1, xanchor: "right", y: zeros[i] + 0.6 * pitch },
      ...{ text: plain(name), font: { color: colour }, bgcolor: "#ffffffcc", showarrow: false },
    }));
    const range = [bottom - 0.02 * pitch, zeros[0] + bottom + pitch];
    return {
      place: (i) => lane(zeros[i]),
      yaxis: steadyAxis(`${quantity}, on one scale`, {
        range,
        tickvals: zeros,
        showticklabels: false,
      }),
      annotations,
    };
  },
};

function linesOf({ name, colour, curves }, place) {
  return curves.map((curve, i) => ({
    ...pointsOf(curve),
    name: plain(name),
    mode: "lines",
    line: { color: colour, width: curves.length > 1 ? 0.8 : 1.3 },
    opacity: curves.length > 1 ? 0.65 : 1,
    legendgroup: `${place}`,
    showlegend: i === 0,
    meta: plain(curve.name),
    hovertemplate: "%{meta}<br>%{x}<extra></extra>",
  }));
}

function pointsOf({ centroided, zero, sign, ...curve }) {
  const { x, y } = centroided ? sticks(curve.x, curve.y) : curve;
  return { x, y: y.map((height) => (height == null ? null : zero + sign * height)) };
}

/** One row of labels for each lane, at the tallest of its curves. */
function labelsOf(groups, view) {
  const lanes = Map.groupBy(groups, ({ curves: [{ zero, sign }] }) => `${zero} ${sign}`);
  if (lanes.size > MOST_LABELLED_LANES) return [];
  return [...lanes.values()].map((members) => {
    const peaks = [...new Set(members.flatMap((group) => group.peaks))];
    return peakLabels(
      peaks,
      members.flatMap((group) => group.curves),
      view,
    );
  });
}
