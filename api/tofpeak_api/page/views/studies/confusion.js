// What held-out spectra were called, by their true class.

import { card, el, hint } from "../../dom.js";
import { classNames, count, percent } from "../../format.js";
import { swatch } from "../../forms/controls.js";
import { classMarkers } from "../../plots/class-colours.js";
import { classesOf } from "../../plots/studies/class-points.js";

const UPRIGHT_LETTERS = 50; // of all names together, beyond which the columns' names are turned

export function confusionCard(model) {
  const names = classesOf(classNames(model));
  const places = names.map((name) => classNames(model).indexOf(name));
  const matrix = places.map((i) => places.map((j) => model.cross_validation.confusion[i][j]));
  const markerOf = classMarkers(names);
  const longest = Math.max(...names.map((name) => name.length));
  const turned = longest > 3 && longest * names.length > UPRIGHT_LETTERS;
  const head = (name) => el("th", { scope: "col", title: name }, el("span", name));
  const line = (counts, i) => {
    const total = counts.reduce((sum, each) => sum + each, 0);
    const cell = (number, j) =>
      el(
        number ? (i === j ? "td.right" : "td.wrong") : "td.none",
        { title: `${names[i]} called ${names[j]}`, style: `--share: ${number / total}` },
        count(number),
      );
    const name = el("th", { scope: "row" }, swatch(markerOf(names[i]).color), names[i]);
    return el(
      "tr",
      name,
      counts.map(cell),
      el("th.number", percent(total ? counts[i] / total : null)),
    );
  };
  const table = el(
    turned ? "table.confusion.turned" : "table.confusion",
    el("thead", el("tr", el("th", "True class"), names.map(head), el("th.number", "Right"))),
    el("tbody", matrix.map(line)),
  );
  const help = hint(
    "Rows are true classes. Columns are what their spectra were called while held out.",
  );
  return card("Confusion matrix", null, el("div.sideways", table), help);
}
