// Which ions the picture shows: one, or one each in red, green and blue.

import { button, el, fill, labelled } from "../../dom.js";
import { axisName } from "../../format.js";
import { swatch, toggles } from "../../forms/controls.js";
import { BANDS } from "../../plots/images/map-figure.js";
import { colour } from "../../plots/plot.js";
import { windowName } from "./ions.js";

const NAMES = Object.keys(BANDS);
const MODES = [
  [false, "One ion"],
  [true, "RGB"],
];

export const isOverlay = (view) => NAMES.some((band) => view[band]);

/** Each with its `name` and its `colour` in the plots beside the picture. */
export function shownIons(view) {
  if (!isOverlay(view)) return [{ name: view.ion || "total", colour: colour(1) }];
  return NAMES.filter((band) => view[band]).map((band) => ({
    name: view[band],
    colour: BANDS[band],
  }));
}

/** Returns the `modes` and `slots` for the picture, a `form` for a window, and `choose(name)`. */
export function ionChoice(ions, view, change) {
  const [slots, modes] = [el("div.bar.slots"), toggles("Colours", MODES, isOverlay(view), setMode)];
  let next = "red";

  function set(changes) {
    change(changes);
    showSlots();
  }

  /** An overlay starts from the ion in view and the largest others. */
  function setMode(overlay) {
    if (overlay === isOverlay(view)) return;
    const largest = ions.largest(3).map((peak) => ions.nameOf(peak));
    const first = [...new Set([view.ion, ...largest].filter(Boolean))];
    const names = overlay ? [first[0] ?? "total", first[1], first[2]] : [];
    next = "red";
    set(Object.fromEntries(NAMES.map((band, i) => [band, names[i]])));
  }

  function choose(name) {
    if (!isOverlay(view)) return set({ ion: name === "total" ? null : name });
    const band = next;
    next = NAMES[(NAMES.indexOf(band) + 1) % NAMES.length];
    set({ [band]: name });
  }

  function slot(band) {
    const text = view[band] ? ions.title(view[band]) : "none";
    const takeNext = () => {
      next = band;
      showSlots();
    };
    const title = `The next peak that you choose becomes ${band}`;
    return el(
      "div.joined",
      button([swatch(BANDS[band]), text], takeNext, { ariaPressed: band === next, title }),
      view[band] && button("×", () => set({ [band]: null }), { ariaLabel: `No ${band}` }),
    );
  }

  function showSlots() {
    const focused = [...slots.children].findIndex((each) => each.matches(":focus-within"));
    modes.set(isOverlay(view));
    fill(slots, NAMES.map(slot)).hidden = !isOverlay(view);
    slots.children[focused]?.firstChild.focus();
  }

  showSlots();
  return { modes, slots, choose, form: windowForm(ions.unit, choose) };
}

function windowForm(unit, choose) {
  const [low, high] = [0, 1].map(() =>
    el("input", { type: "number", step: "any", required: true }),
  );
  const onsubmit = (event) => {
    event.preventDefault();
    choose(windowName(unit, low.valueAsNumber, high.valueAsNumber));
  };
  const ends = [labelled(`${axisName(unit)} from`, low), labelled("to", high)];
  const all = button("All ions", () => choose("total"));
  return el("form.bar.window", { onsubmit }, ends, el("button", "Show"), all);
}
