// What held-out spectra were called, by their true class.

import { card, el, hint } from "../../dom.js";
import { classNames, count, percent } from "../../format.js";
import { classesOf } from "../../plots/studies/class-points.js";
import { classBadge } from "./class-names.js";

const MOST_LETTERS = 40; // of all names together, beyond which columns are headed by numbers
const HELP = "Rows are true classes. Columns are what their spectra were called while held out.";

export function confusionCard(model) {
  const [names, badge] = [classesOf(classNames(model)), classBadge(model)];
  const places = names.map((name) => classNames(model).indexOf(name));
  const matrix = places.map((i) => places.map((j) => model.cross_validation.confusion[i][j]));
  const numbered = names.some((name) => name.length > 3) && names.join("").length > MOST_LETTERS;
  const head = (name, j) => el("th", { scope: "col", title: name }, numbered ? j + 1 : name);

  function line(counts, i) {
    const total = counts.reduce((sum, each) => sum + each, 0);
    const cell = (number, j) => {
      const looks = {
        title: `${names[i]} called ${names[j]}`,
        style: `--share: ${number / total}`,
      };
      return el(number ? (i === j ? "td.right" : "td.wrong") : "td.none", looks, count(number));
    };
    const name = el("th", { scope: "row" }, badge(names[i]));
    const right = el("th.number", percent(total ? counts[i] / total : null));
    return el("tr", numbered && el("th.number", i + 1), name, counts.map(cell), right);
  }

  const corner = el("th", { colSpan: numbered ? 2 : 1 }, "True class");
  const heads = el("tr", corner, names.map(head), el("th.number", "Right"));
  const table = el("table.confusion", el("thead", heads), el("tbody", matrix.map(line)));
  return card("Confusion matrix", null, el("div.scroll", table), hint(HELP));
}
