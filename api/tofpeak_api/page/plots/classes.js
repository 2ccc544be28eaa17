// Where spectra lie among a model's classes.

import { card, empty, hint } from "../dom.js";
import { saveButton } from "../downloads.js";
import { classNames, withSigma } from "../format.js";
import { GREY, axis, colour, figure, marker, plain, savePicture } from "./plot.js";

const PREDICTED = { color: "#1c2733", symbol: "circle-open", size: 9, line: { width: 1.5 } };
const UNKNOWN = { color: "#1c2733", symbol: "x-thin-open", size: 8, line: { width: 1.5 } };
const MOST_BARS = 40;

const pictureCard = (title, graph, help) =>
  card(
    title,
    saveButton("PNG", () => savePicture(graph, title)),
    graph,
    hint(help),
  );

export function discriminantCard(model, predictions) {
  const names = classNames(model);
  const flat = model.spectra[0].coordinates.length === 1;
  const points = (name, spectra, style, text) => ({
    name: plain(name),
    mode: "markers",
    marker: style,
    x: spectra.map((each) => each.coordinates[0]),
    y: spectra.map((each) => (flat ? plain(name) : each.coordinates[1])),
    text: spectra.map((each) => plain(text(each))),
    hoverinfo: "text",
  });
  const heldOut = (each) =>
    `row ${each.row + 1}: ${each.label}; held out, called ${each.predicted}`;
  const called = (each) => `${each.alignment.name}: nearest ${each.label}`;
  const placed = predictions.filter((each) => each.coordinates.length);
  const traces = [
    ...names.map((name, i) =>
      points(
        name,
        model.spectra.filter((each) => each.label === name),
        marker(i),
        heldOut,
      ),
    ),
    points(
      "predicted",
      placed.filter((each) => !each.unknown),
      PREDICTED,
      called,
    ),
    points(
      "unknown",
      placed.filter((each) => each.unknown),
      UNKNOWN,
      called,
    ),
  ];
  const yaxis = flat ? axis("class", { type: "category" }) : axis("discriminant 2");
  const layout = { xaxis: axis("discriminant 1"), yaxis, showlegend: true };
  const help =
    "Training spectra lie further apart here than new ones will. Judge by the held-out accuracy.";
  return pictureCard("Discriminant plot", figure("Discriminant plot", traces, layout), help);
}

export function mixtureCard(model, predictions) {
  const [names, mixed] = [classNames(model), predictions.filter((each) => each.mixture)];
  if (!mixed.length) {
    return card(
      "Mixtures",
      null,
      empty(
        "To see spectra as mixtures of these classes, select them under Spectra and choose Predict.",
      ),
    );
  }
  const help =
    "Each predicted spectrum, read as a mixture of the classes. Point at one for its fractions ± 1σ.";
  if (names.length === 3) return pictureCard("Mixture triangle", triangle(names, mixed), help);
  return pictureCard(
    "Mixtures",
    bars(names, mixed.slice(0, MOST_BARS)),
    `${help} The newest ${MOST_BARS} at most.`,
  );
}

function describe({ alignment, mixture }) {
  const line = ([name, { value, sigma }]) => `${name}: ${withSigma(value, sigma)}`;
  return [alignment.name, ...Object.entries(mixture.fractions).map(line)].map(plain).join("<br>");
}

const fractions = (mixed, name) => mixed.map((each) => each.mixture.fractions[name].value);

function triangle(names, mixed) {
  const [a, b, c] = names.map((name) => fractions(mixed, name));
  const [aaxis, baxis, caxis] = names.map((name, i) => ({
    title: { text: plain(name), font: { color: colour(i), size: 14 } },
    tickformat: ".0%",
    linecolor: GREY,
    gridcolor: "#e3e8ee",
  }));
  const look = { mode: "markers", marker: PREDICTED, cliponaxis: false, hoverinfo: "text" };
  const trace = { type: "scatterternary", a, b, c, text: mixed.map(describe), ...look };
  const layout = { ternary: { aaxis, baxis, caxis }, margin: { l: 50, r: 50, t: 45, b: 50 } };
  return figure("Mixture triangle", [trace], layout);
}

function bars(names, mixed) {
  const traces = names.map((name, i) => ({
    type: "bar",
    name: plain(name),
    x: mixed.map((_, place) => place + 1),
    y: fractions(mixed, name),
    marker: { color: colour(i) },
    hovertext: mixed.map(describe),
    hoverinfo: "text",
  }));
  const xaxis = axis("prediction, newest first", { type: "category" });
  const yaxis = axis("fraction", { tickformat: ".0%" });
  return figure("Mixture fractions", traces, { xaxis, yaxis, barmode: "stack", showlegend: true });
}
