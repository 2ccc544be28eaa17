// What a model or a library made of one spectrum.

import { overlayPath, remember } from "../../address.js";
import { get } from "../../api.js";
import { dataTable, number, prose } from "../../data-table.js";
import { card, columns, el, facts, hint, latestOnly, link, warnings } from "../../dom.js";
import { jsonButton } from "../../downloads.js";
import { count, percent, significant } from "../../format.js";
import { pictureCard } from "../../plots/picture-card.js";
import { plot } from "../../plots/plot.js";
import { discriminantCard } from "../../plots/studies/discriminant.js";
import { mirrorFigure } from "../../plots/studies/library-mirror.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink, nameOf } from "../../stored/names.js";
import { referencesOf } from "./libraries.js";
import { answerOf } from "./prediction-table.js";
import { unlessDeleted } from "./table-data.js";

const meter = (share, text) => [text, " ", el("meter", { value: share })];

export async function predictionView(id, state) {
  const made = await get(`predictions/${id}`);
  const model = await unlessDeleted(get(`models/${made.model_id}`));
  const mixture = made.mixture && mixtureCard(made.mixture);
  const placed = model && made.coordinates.length > 0 && discriminantCard(model, [made]);
  return [
    storedHeading("predictions", made, jsonButton(made)),
    verdict(made, model),
    warnings(made.warnings),
    made.matches.length > 0
      ? matchCards(made, model, mixture, state)
      : made.label && columns(el("div.stack", probabilityCard(made), mixture), placed),
  ];
}

function verdict(made, model) {
  const { present = [] } = made.mixture ?? {};
  const isMixed = present.length > 1;
  const answer = isMixed ? `A mixture of ${present.join(", ")}` : answerOf(made);
  return el(
    made.unknown ? "section.card.verdict.unknown" : "section.card.verdict",
    el("h2", made.label ? answer : "No signal at the model's peaks"),
    facts({
      Spectrum: nameLink("spectra", made.spectrum_id),
      Model: model ? link(`models/${model.id}`, nameOf(model)) : "a deleted model",
      "As one class": isMixed ? answerOf(made) : null,
      Score: made.matches.length ? significant(made.matches[0].score, 2) : null,
      Probability: made.unknown ? null : percent(made.probabilities[made.label]),
      Typicality: made.typicality == null ? null : significant(made.typicality, 2),
      "Not ruled out": made.confusable_with.join(", "),
    }),
  );
}

function probabilityCard({ probabilities }) {
  const rows = Object.entries(probabilities).sort((a, b) => b[1] - a[1]);
  const list = [
    prose("Class", ([name]) => name),
    number(
      "Probability",
      ([, share]) => share,
      (share) => meter(share, share < 1e-4 ? "under 0.01%" : percent(share)),
    ),
  ];
  const help = hint("Given that the spectrum belongs to one of these classes.");
  return card("Classes", null, dataTable(list, rows), help);
}

function mixtureCard({ present, fractions, signal_shares: shares }) {
  const names = Object.keys(shares).sort((a, b) => shares[b].value - shares[a].value);
  const someAbsent = present.length < names.length;
  const part = (title, parts) =>
    number(
      title,
      (name) => parts[name].value,
      (share, name) => {
        const [low, high] = parts[name].interval.map((end) => Math.round(100 * end));
        return meter(share, `${Math.round(100 * share)}% (${low} to ${high})`);
      },
    );
  const list = [
    prose(
      "Class",
      (name) => name,
      (name) => [
        name,
        " ",
        someAbsent && present.includes(name) && el("span.badge.succeeded", "present"),
      ],
    ),
    part("Signal", shares),
    part("Sample", fractions),
  ];
  const help = hint(
    "Shares, with 95% intervals. Those of the sample hold only if the references were of equal amounts.",
  );
  return names.length > 0 && card("Mixture", null, dataTable(list, names), help);
}

function matchCards(made, library, mixture, state) {
  const [problem, graph, whole] = [
    el("div"),
    plot("Spectrum against its match"),
    el("a", "Whole spectra"),
  ];
  const load = latestOnly(problem);
  const peaksOf = async (id) => (await unlessDeleted(get(`peak-lists/${id}`)))?.items;
  const query = peaksOf(made.peak_list_id);
  const help =
    "The spectrum's peaks point up. The reference's point down, moved by the drift between the two. Drag to zoom.";
  const mirror = pictureCard("Spectrum against its match", graph, help, whole);

  const show = (match) =>
    load(async (signal) => {
      const isMatched = ({ name, label }) => name === match.reference && label === match.label;
      const namesakes = library ? referencesOf(library).filter(isMatched) : [];
      // A match tells only its reference's name, so of several with that name none is drawn.
      const reference = namesakes.length === 1 ? namesakes[0] : null;
      const [above, below] = await Promise.all([query, reference && peaksOf(reference.peakListId)]);
      if (signal.aborted) return;
      const spectra = [made.spectrum_id, reference?.id];
      whole.href = `#/${overlayPath({ spectra, layout: "mirrored" })}`;
      whole.hidden = !above || !below;
      mirror.querySelector("h2").textContent = `Against ${match.reference}`;
      await graph.draw((width) => mirrorFigure(above ?? [], match, below, width));
    });

  const table = matchTable(made, (match) => {
    remember({ match: match.label });
    show(match);
    mirror.scrollIntoView({ block: "nearest" });
  });
  const first = made.matches.find(({ label }) => label === state.match) ?? made.matches[0];
  table.reveal(first);
  show(first);
  const matches = card(
    "Matches",
    null,
    table,
    hint("Choose a match to mirror the spectrum against it."),
  );
  mirror.append(problem);
  return [mirror, columns(matches, mixture)];
}

function matchTable({ matches }, onChoose) {
  const list = [
    prose("Label", (match) => match.label),
    number(
      "Score",
      (match) => match.score,
      (score) => meter(score, score.toFixed(2)),
    ),
    number("Found", (match) => match.matched.length, count),
    number("Missing", (match) => match.missing.length, count),
    number(
      "Drift (ppm)",
      (match) => match.drift_ppm,
      (drift) => `${Math.round(drift)}`,
    ),
  ];
  return dataTable(list, matches, { onChoose });
}
