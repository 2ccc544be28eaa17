// Predicted spectra, read as mixtures of a model's classes.

import { card, empty } from "../../dom.js";
import { classNames, withSigma } from "../../format.js";
import { classMarkers } from "../class-colours.js";
import { pictureCard } from "../picture-card.js";
import { GREY, axis, figure, plain } from "../plot.js";
import { LEGEND, OPENS_POINTS } from "./class-points.js";
import { PREDICTED } from "./discriminant.js";

const MOST_BARS = 40;
const NOTHING =
  "To see spectra as mixtures of these classes, select them under Spectra and choose Predict.";
const HELP =
  "Each predicted spectrum, read as a mixture of the classes. Point at one for its fractions ± 1σ.";

export function mixtureCard(model, predictions) {
  const [names, mixed] = [classNames(model), predictions.filter((each) => each.mixture)];
  if (!mixed.length) return card("Mixtures", null, empty(NOTHING));
  if (names.length === 3) return pictureCard("Mixture triangle", triangle(names, mixed), HELP);
  const help = mixed.length > MOST_BARS ? `${HELP} These are the newest ${MOST_BARS}.` : HELP;
  return pictureCard("Mixtures", bars(names, mixed.slice(0, MOST_BARS)), help);
}

function describe({ alignment, mixture }) {
  const line = ([name, { value, sigma }]) => `${name}: ${withSigma(value, sigma)}`;
  return [alignment.name, ...Object.entries(mixture.fractions).map(line)].map(plain).join("<br>");
}

const fractions = (mixed, name) => mixed.map((each) => each.mixture.fractions[name].value);
const pointing = (mixed) => ({
  customdata: mixed.map((each) => `predictions/${each.id}`),
  hovertext: mixed.map(describe),
  hoverinfo: "text",
});

function triangle(names, mixed) {
  const markerOf = classMarkers(names);
  const [a, b, c] = names.map((name) => fractions(mixed, name));
  const [aaxis, baxis, caxis] = names.map((name) => ({
    title: { text: plain(name), font: { color: markerOf(name).color, size: 14 } },
    tickformat: ".0%",
    linecolor: GREY,
    gridcolor: "#e3e8ee",
  }));
  const look = { mode: "markers", marker: PREDICTED, cliponaxis: false };
  const trace = { type: "scatterternary", a, b, c, ...pointing(mixed), ...look };
  const layout = { ternary: { aaxis, baxis, caxis }, margin: { l: 50, r: 50, t: 45, b: 50 } };
  return figure("Mixture triangle", [trace], layout, OPENS_POINTS);
}

function bars(names, mixed) {
  const markerOf = classMarkers(names);
  const traces = names.map((name) => ({
    type: "bar",
    name: plain(name),
    x: mixed.map((_, place) => place + 1),
    y: fractions(mixed, name),
    marker: { color: markerOf(name).color },
    ...pointing(mixed),
  }));
  const xaxis = axis("prediction, newest first", { type: "category" });
  const yaxis = axis("fraction", { tickformat: ".0%" });
  const layout = {
    xaxis,
    yaxis,
    barmode: "stack",
    ...LEGEND,
  };
  return figure("Mixture fractions", traces, layout, OPENS_POINTS);
}
