// An image's components: where each lies, and its spectrum.

import { get } from "../api.js";
import { created, number, text } from "../data-table.js";
import { card, columns, facts, heading, link, warnings } from "../dom.js";
import { jsonButton } from "../downloads.js";
import { axisName, counted, percent, words } from "../format.js";
import { listing } from "../listing.js";
import { labelTrace, tallestApart } from "../plots/labels.js";
import { mapCard } from "../plots/pixel-map.js";
import { GREY, axis, colour, figure, sticks } from "../plots/plot.js";

const LEAST_LABELLED = 0.03; // of the largest loading
const LABEL_GAP = 0.07; // of the axis

const METHODS = {
  full: "curve resolution",
  basis: "curve resolution on a smooth basis",
  pca: "PCA",
  maf: "MAF",
};

const titleOf = ({ settings }) =>
  `${counted(settings.components, "component")} by ${METHODS[settings.method]}`;

export async function factorizationList() {
  const list = [
    text("Factors", titleOf, (row) => link(`factorizations/${row.id}`, titleOf(row))),
    text("Image", null, (row) => link(`images/${row.inputs[0]}`, "Open")),
    text("Scaling", (row) => words(row.settings.scaling)),
    number("Relative residual", (row) => row.relative_residual, percent),
    created,
  ];
  const nothing = "No factors yet. Open an image and choose Factorize.";
  return [heading("Factors"), await listing("factorizations", list, nothing)];
}

export async function factorizationView(id) {
  const made = await get(`factorizations/${id}`);
  const component = (_, i) =>
    columns(
      mapCard({
        title: `Component ${i + 1}`,
        path: `factorizations/${id}/scores`,
        query: { component: i },
      }),
      card(`Spectrum of component ${i + 1}`, null, loadingPlot(made, i)),
    );
  const summary = facts({
    Image: link(`images/${made.inputs[0]}`, "Open"),
    Scaling: words(made.settings.scaling),
    "Suggested rank": made.suggested_rank,
    "Relative residual, noise included": percent(made.relative_residual),
    Iterations: made.iterations || null,
  });
  return [
    heading(titleOf(made), jsonButton(made)),
    summary,
    warnings(made.warnings),
    made.loadings.map(component),
    columns(
      mapCard({ title: "Residual", path: `factorizations/${id}/residual` }),
      card("Scree", null, screePlot(made)),
    ),
  ];
}

function loadingPlot(made, i) {
  const [x, y] = [made.mz ?? made.channel, made.loadings[i]];
  const lines = { ...sticks(x, y), line: { color: colour(i), width: 1.5 }, hoverinfo: "x+y" };
  return figure(`Spectrum of component ${i + 1}`, [lines, loadingLabels(x, y)], {
    xaxis: axis(axisName(made.mz ? "mz" : "channel"), { exponentformat: "none" }),
    yaxis: axis("loading", { zeroline: true, zerolinecolor: GREY }),
  });
}

function loadingLabels(x, y) {
  const least = LEAST_LABELLED * Math.max(...y.map(Math.abs));
  const peaks = x.map((_, j) => ({ x: x[j], y: y[j] })).filter((peak) => Math.abs(peak.y) > least);
  const named = tallestApart(peaks, (peak) => Math.abs(peak.y), LABEL_GAP * (x.at(-1) - x[0]) || 1);
  return labelTrace(named.map((peak) => [peak.x, peak.y]));
}

function screePlot({ scree, suggested_rank: rank }) {
  const color = scree.map((_, i) => (i < rank ? colour(0) : GREY));
  const trace = {
    mode: "markers",
    x: scree.map((_, i) => i + 1),
    y: scree,
    marker: { color, size: 8 },
  };
  return figure("Scree plot", [trace], {
    xaxis: axis("principal axis (blue: above the noise)", { dtick: Math.ceil(scree.length / 10) }),
    yaxis: axis("share of variance", { type: "log", dtick: "D2", tickformat: "~p" }),
  });
}
