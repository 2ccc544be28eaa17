// Controls that act at once, for the toolbars of a view.

import { button, el } from "../dom.js";

const DRAG_MS = 150; // browsers limit how often the address may change

/** Joined buttons, of which one is pressed. `choices` are pairs of a value and its text. */
export function toggles(label, choices, value, onChange) {
  const buttons = choices.map(([own, text]) =>
    button(text, () => {
      set(own);
      onChange(own);
    }),
  );
  const set = (chosen) =>
    buttons.forEach((each, i) => (each.ariaPressed = choices[i][0] === chosen));
  set(value);
  return Object.assign(el("div.joined", { role: "group", ariaLabel: label }, buttons), { set });
}

/** `onChange` hears of a drag as it goes on, a few times a second. */
export function slider(ariaLabel, [min, max], value, onChange) {
  let pending = null;
  function onchange() {
    clearTimeout(pending);
    pending = null;
    onChange(input.valueAsNumber);
  }
  const oninput = () => (pending ??= setTimeout(onchange, DRAG_MS));
  const input = el("input", {
    type: "range",
    ariaLabel,
    title: ariaLabel,
    min,
    max,
    value,
    oninput,
    onchange,
  });
  return input;
}

/** A list that shows `value`. `choices` are pairs of a value and its text. */
export function chooser(choices, value, onChange) {
  const options = choices.map(([own, text]) => el("option", { value: own }, text));
  return el(
    "select",
    { value: value ?? "", onchange: (event) => onChange(event.target.value) },
    options,
  );
}

/** The colour that something has in a plot, before its name. */
export const swatch = (colour) => el("span.swatch", { style: `background: ${colour}` });
