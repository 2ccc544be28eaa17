// Which peaks differ between classes.

import { remember } from "../../address.js";
import { get } from "../../api.js";
import { created, dataTable, number, prose, text } from "../../data-table.js";
import { card, el, facts, fill, heading, hint, labelled, warnings } from "../../dom.js";
import { downloadButton, jsonButton } from "../../downloads.js";
import { axisName, classNames, count, percent, significant } from "../../format.js";
import { chooser } from "../../forms/controls.js";
import { listing } from "../../listing.js";
import { pictureCard } from "../../plots/picture-card.js";
import { plot } from "../../plots/plot.js";
import { ratioOrBound, volcanoFigure } from "../../plots/studies/volcano.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { ionColumn, peakTitle } from "../peak-names.js";
import { CLASSES, classBadge, classList, someOf } from "./class-names.js";
import { peakByClass } from "./peak-by-class.js";
import { labelledBy, loadTable, masterOf, unlessDeleted } from "./table-data.js";

const ABOUT_POINTS =
  "Filled marks are peaks that differ among the classes. Click one to see it in the spectra. If a class lacks the peak, the ratio's bound is drawn.";

export async function comparisonList() {
  const list = [
    text("Label", (row) => row.settings.label),
    CLASSES,
    number("Peaks that differ", (row) => row.significant, count),
    created,
  ];
  const nothing = "No comparisons yet. Open a table and choose Compare.";
  return [heading("Comparisons"), await listing("comparisons", list, nothing)];
}

export async function comparisonView(id, state) {
  const made = await get(`comparisons/${id}`);
  const master = await masterOf(made.inputs[0]);
  const peaks = made.items
    .map((peak, column) => ({ ...peak, column, assignments: master[column]?.assignments }))
    .map((peak) => ({ ...peak, title: peakTitle(peak, made.axis) }))
    .sort((a, b) => (a.p_value ?? 1) - (b.p_value ?? 1));
  const csv = downloadButton("CSV", `comparisons/${id}`, { format: "csv" });
  return [
    storedHeading("comparisons", made, csv, jsonButton(made)),
    facts({
      Table: nameLink("tables", made.inputs[0]),
      Label: made.settings.label,
      Reference: made.settings.reference,
      "Grouped by": made.settings.group ?? "nothing",
      Test: made.paired ? "paired" : "Welch",
      "Peaks that differ": `${count(made.significant)} of ${count(made.items.length)}`,
      "False discovery rate": percent(made.settings.false_discovery_rate),
      "Classes (spectra)": classList(made),
    }),
    warnings(made.warnings),
    markerCards(made, peaks, state),
  ];
}

function markerCards(made, peaks, state) {
  const { label, reference } = made.settings;
  const others = classNames(made).filter((name) => name !== reference);
  const byClass = peakByClass(unlessDeleted(loadTable(made.inputs[0])), state, peaks[0]?.column);
  const peakIn = (column) => peaks.find((peak) => peak.column === column);
  const onPoint = ({ points: [{ customdata }] }) => {
    table.reveal(peakIn(customdata));
    choose(peakIn(customdata));
  };
  const [volcano, place] = [plot("Volcano plot", { events: { plotly_click: onPoint } }), el("div")];
  const draw = () => volcano.draw(...volcanoFigure(made, peaks, shown, peakIn(byClass.column())));
  let [shown, table] = [];

  function choose(peak) {
    byClass.choose(peak.column);
    draw();
  }

  function show(name) {
    shown = others.includes(name) ? [name] : others;
    fill(place, (table = contrastTable(made, peaks, shown, choose)));
    table.reveal(peakIn(byClass.column()));
    draw();
  }

  const choices = [["", "all classes"], ...others.map((name) => [name, name])];
  const against = chooser(choices, others.includes(state.class) ? state.class : "", (name) => {
    remember({ class: name });
    show(name);
  });
  show(state.class);
  byClass.setClasses(label, labelledBy(label));
  const choice =
    others.length > 1 && labelled("Class", Object.assign(against, { ariaLabel: "Class" }));
  const help = hint(
    "Choose a peak to see it in the spectra, and one class for its ratios with their 95% intervals.",
  );
  const left = [
    pictureCard("Volcano plot", volcano, ABOUT_POINTS, choice),
    card("Peaks", null, place, help),
  ];
  return el("div.beside", el("div.stack", left), byClass);
}

function describeRatio({ ratio, ratio_low: low, ratio_high: high }) {
  if (high == null && low > 0) return `above ${significant(low)}`;
  if (ratio === 0 && high > 0) return `below ${significant(high)}`;
  if (ratio == null) return "–";
  return `${significant(ratio)} (${significant(low)} to ${high == null ? "∞" : significant(high)})`;
}

function contrastTable(made, peaks, shown, onChoose) {
  const [badge, [only]] = [classBadge(made), shown];
  const mean = (peak, name) => peak.classes[name].mean ?? -Infinity;
  const highest = (peak) => classNames(made).sort((a, b) => mean(peak, b) - mean(peak, a))[0];
  const chance = (title, name) =>
    number(
      title,
      (peak) => peak[name],
      (value) => significant(value, 2),
    );
  const list = [
    number(
      axisName(made.axis),
      (peak) => peak[made.axis],
      (position) => position.toPrecision(7),
    ),
    ionColumn(peaks),
    shown.length > 1
      ? text("Highest in", highest, (peak) => badge(highest(peak)))
      : number(
          `${only} / ${made.settings.reference}`,
          (peak) => ratioOrBound(peak.classes[only]),
          (_, peak) => describeRatio(peak.classes[only]),
        ),
    chance("p", "p_value"),
    chance("q", "q_value"),
    text("", null, (peak) => peak.significant && el("span.badge.succeeded", "differs")),
    peaks.some((peak) => peak.absent_from.length) &&
      prose("Absent from", (peak) => someOf(peak.absent_from)),
  ];
  return dataTable(list.filter(Boolean), peaks, { onChoose });
}
