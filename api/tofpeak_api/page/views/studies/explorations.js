// What a table shows before any training: principal components, a tree, and doubtful spectra.

import { go, overlayPath, remember } from "../../address.js";
import { get } from "../../api.js";
import { created, dataTable, number, prose, text } from "../../data-table.js";
import { card, columns, el, facts, heading, labelled, link, warnings } from "../../dom.js";
import { jsonButton } from "../../downloads.js";
import { count, percent, words } from "../../format.js";
import { chooser } from "../../forms/controls.js";
import { listing } from "../../listing.js";
import { loadingFigure } from "../../plots/loadings.js";
import { pictureCard } from "../../plots/picture-card.js";
import { axis, colour, plot } from "../../plots/plot.js";
import { LEGEND, OPENS_POINTS, classTraces } from "../../plots/studies/class-points.js";
import { dendrogramFigure } from "../../plots/studies/dendrogram.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { classChoice, labelledBy, loadTable, unlessDeleted } from "./table-data.js";

const DOUBTFUL = { color: "#a8231b", symbol: "circle-open", size: 17, line: { width: 1.5 } };
const HELP = {
  scores: "A point is a spectrum, and a ring marks a doubtful one. Click a point to open it.",
  loadings: "Of the horizontal component. Click the tip of a peak to see it in the spectra.",
  tree: "Average linkage. Point at a fork for its support, and click a leaf to open it.",
};

export async function explorationList() {
  const firstTwo = ({ explained_variance: [first = 0, second = 0] }) => first + second;
  const list = [
    text("Table", null, (row) => link(`tables/${row.inputs[0]}`, "Open")),
    text("Label", (row) => row.settings.label),
    number("Variance in PC 1 and 2", firstTwo, percent),
    created,
  ];
  const nothing = "No explorations yet. Open a table and choose Explore.";
  return [heading("Explorations"), await listing("explorations", list, nothing)];
}

export async function explorationView(id, state) {
  const made = await get(`explorations/${id}`);
  const table = await unlessDeleted(loadTable(made.inputs[0]));
  const components = componentCards(made, state);
  const tree = plot("Dendrogram", OPENS_POINTS);
  const classes = classChoice(table?.items ?? [], state.by ?? made.settings.label, (key) => {
    const rows = made.spectrum_ids.map((spectrum, i) => {
      const { name = `row ${i + 1}`, metadata = {} } = table?.items[i] ?? {};
      const label = labelledBy(key)({ metadata });
      return { name, label, text: label ? `${name}: ${label}` : name, path: `spectra/${spectrum}` };
    });
    components.show(rows, key);
    if (made.dendrogram) tree.draw(...dendrogramFigure(made.dendrogram, rows));
  });
  return [
    storedHeading("explorations", made, classes, jsonButton(made)),
    facts({
      Table: nameLink("tables", made.inputs[0]),
      Spectra: count(made.spectrum_ids.length),
      "Computed from": made.settings.quantity === "height" ? "heights" : "areas",
      "Replicates share": made.settings.group ?? made.settings.label,
      Doubtful: count(made.doubtful.length),
    }),
    warnings(made.warnings),
    components,
    made.dendrogram && pictureCard("Dendrogram", tree, HELP.tree),
    doubtfulCard(made),
  ];
}

/** The scores beside the loadings. It has `show(rows, key)`. */
function componentCards(made, state) {
  const names = made.explained_variance.map((share, i) => `PC ${i + 1} (${percent(share)})`);
  const known = (given, usual) =>
    names[given - 1] ? given - 1 : Math.min(usual, names.length - 1);
  const shown = { x: known(state.x, 0), y: known(state.y, 1) };
  const used = made.position.filter((_, j) => made.loadings[0][j] != null);
  const onPeak = ({ points: [{ customdata }] }) =>
    go(overlayPath({ table: made.inputs[0], by: key, mz: used[customdata] }));
  const scores = plot("Principal components", OPENS_POINTS);
  const loadings = plot("Loadings", { events: { plotly_click: onPeak } });
  let [rows, key] = [];

  function draw() {
    const points = made.scores.map((own, i) => ({ ...rows[i], x: own[shown.x], y: own[shown.y] }));
    const ringed = made.doubtful.map(({ row }) => points[row]).filter(({ x }) => x != null);
    const [x, y] = [ringed.map((each) => each.x), ringed.map((each) => each.y)];
    const rings = { x, y, name: "doubtful", mode: "markers", marker: DOUBTFUL, hoverinfo: "skip" };
    const layout = { xaxis: axis(names[shown.x]), yaxis: axis(names[shown.y]), ...LEGEND };
    scores.draw([...classTraces(points.filter((each) => each.x != null)), rings], layout);
    const weights = made.loadings[shown.x].filter((weight) => weight != null);
    loadings.draw((width) => loadingFigure(used, weights, made.axis, colour(0), width));
    loadingCard.querySelector("h2").textContent = `Loadings of PC ${shown.x + 1}`;
  }

  const choice = (name) => {
    const choices = names.map((each, i) => [i + 1, each]);
    const list = chooser(choices, shown[name] + 1, (own) => {
      remember({ [name]: own });
      shown[name] = own - 1;
      draw();
    });
    return labelled(name, Object.assign(list, { ariaLabel: `Component along ${name}` }));
  };
  const loadingCard = pictureCard("Loadings", loadings, HELP.loadings);
  const scoreCard = pictureCard("PCA", scores, HELP.scores, choice("x"), choice("y"));
  const show = (...given) => {
    [rows, key] = given;
    draw();
  };
  return Object.assign(columns(scoreCard, loadingCard), { show });
}

function doubtfulCard({ doubtful }) {
  const list = [
    prose(
      "Spectrum",
      (row) => row.name,
      (row) => link(`spectra/${row.spectrum_id}`, row.name || row.spectrum_id),
    ),
    prose(
      "Reasons",
      (row) => row.reasons.join(),
      (row) =>
        row.reasons.map((reason, i) =>
          el("p", el("span.badge", words(reason)), " ", row.details[i]),
        ),
    ),
  ];
  const nothing = "No spectrum stands out from the others.";
  return card("Doubtful spectra", null, dataTable(list, doubtful, { nothing }));
}
