// An image's components: where each lies, and its spectrum.

import { go, remember } from "../../address.js";
import { get } from "../../api.js";
import { created, number, text } from "../../data-table.js";
import { bar, card, el, facts, heading, link, warnings } from "../../dom.js";
import { jsonButton } from "../../downloads.js";
import { count, percent, words } from "../../format.js";
import { chooser, swatch } from "../../forms/controls.js";
import { listing } from "../../listing.js";
import { BANDS } from "../../plots/images/map-figure.js";
import { mapCard } from "../../plots/images/pixel-map.js";
import { loadingFigure } from "../../plots/loadings.js";
import { pictureCard } from "../../plots/picture-card.js";
import { GREY, axis, colour, figure, plot } from "../../plots/plot.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { ionPath } from "./ions.js";

const METHODS = {
  full: "curve resolution",
  basis: "curve resolution on a smooth basis",
  pca: "PCA",
  maf: "MAF",
};

const beside = (map, other) => el("div.workspace.factor", map, other);

export async function factorizationList() {
  const list = [
    text("Image", null, (row) => link(`images/${row.inputs[0]}`, "Open")),
    text("Method", (row) => METHODS[row.settings.method]),
    number("Components", (row) => row.settings.components, count),
    text("Scaling", (row) => words(row.settings.scaling)),
    number("Relative residual", (row) => row.relative_residual, percent),
    created,
  ];
  const nothing = "No factors yet. Open an image and choose Factorize.";
  return [heading("Factors"), await listing("factorizations", list, nothing)];
}

export async function factorizationView(id, state) {
  const made = await get(`factorizations/${id}`);
  const path = `factorizations/${id}/scores`;
  const component = (_, i) =>
    beside(
      mapCard({ source: { title: `Component ${i + 1}`, path, query: { component: i } } }),
      loadingCard(made, i),
    );
  const summary = facts({
    Image: nameLink("images", made.inputs[0]),
    Method: METHODS[made.settings.method],
    Components: made.settings.components,
    "Suggested rank": made.suggested_rank,
    Scaling: words(made.settings.scaling),
    "Relative residual, noise included": percent(made.relative_residual),
    Iterations: made.iterations || null,
  });
  return [
    storedHeading("factorizations", made, jsonButton(made)),
    summary,
    warnings(made.warnings),
    el(
      "div.gallery",
      made.loadings.length > 1 && overlayCard(made, path, state),
      mapCard({ source: { title: "Residual", path: `factorizations/${id}/residual` } }),
      card("Scree", null, screePlot(made)),
    ),
    made.loadings.map(component),
  ];
}

/** Three components as red, green and blue. Scores below zero are black. */
function overlayCard(made, path, state) {
  const numbers = made.loadings.map((_, i) => `${i + 1}`);
  const chosen = Object.fromEntries(
    Object.keys(BANDS).map((band, i) => [band, state[band] ?? numbers[i] ?? "none"]),
  );
  async function load(signal) {
    const map = {};
    for (const [band, number] of Object.entries(chosen)) {
      const isUsed = numbers.includes(number);
      const { values, colour_limits, ...size } = await get(
        path,
        { component: isUsed ? number - 1 : 0 },
        { signal },
      );
      Object.assign(map, size, isUsed && { [band]: { values, limit: colour_limits[1] } });
    }
    return map;
  }
  const nameOf = ([band, number]) => [band, `no. ${number}`];
  const sourceOf = () => ({
    title: "RGB overlay",
    names: Object.fromEntries(Object.entries(chosen).map(nameOf)),
    load,
  });
  const choice = (band) => {
    const choices = [...numbers, "none"].map((each) => [each, each]);
    const list = chooser(choices, chosen[band], (own) => {
      remember({ [band]: (chosen[band] = own) });
      map.show({ source: sourceOf() });
    });
    return el(
      "label",
      swatch(BANDS[band]),
      Object.assign(list, { ariaLabel: `Component in ${band}` }),
    );
  };
  const map = mapCard({ source: sourceOf() }, { below: bar(Object.keys(BANDS).map(choice)) });
  return map;
}

function loadingCard(made, i) {
  const title = `Spectrum of component ${i + 1}`;
  const unit = made.mz ? "mz" : "channel";
  const events = {
    plotly_click: ({ points: [{ customdata }] }) =>
      go(ionPath(made.inputs[0], made.channel[customdata])),
  };
  const graph = plot(title, { events });
  graph.draw((width) => loadingFigure(made[unit], made.loadings[i], unit, colour(0), width));
  return pictureCard(title, graph, "Click the tip of a peak to see its ion image.");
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
