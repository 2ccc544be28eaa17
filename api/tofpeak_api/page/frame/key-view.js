// Asks for the key that every other view needs.

import { get } from "../api.js";
import { checkbox, el, failure, fill, hint } from "../dom.js";
import { keepKey } from "./key.js";

export function keyView(onAccepted, refusal) {
  const problem = el("div", refusal && failure(refusal));
  const input = el("input", { type: "password", required: true, autocomplete: "off" });
  const lasting = checkbox("Remember on this computer");

  async function onsubmit(event) {
    event.preventDefault();
    const key = input.value.trim();
    try {
      await tryKey(key);
      keepKey(key, { afterClosing: lasting.control.checked });
      onAccepted();
    } catch (error) {
      fill(problem, failure(error));
    }
  }

  const parts = [
    el("label.field", "API key", input),
    hint(
      "The service printed a key when it first started, and ",
      el("code", "tofpeak keys create"),
      " makes more.",
    ),
    lasting,
    hint(
      "The key is kept until you close the last tab of this page. A remembered one stays until you choose Forget key.",
    ),
    problem,
    el("button.primary", "Open"),
  ];
  return el("section.card.narrow", el("h1", "Enter your key"), el("form", { onsubmit }, parts));
}

async function tryKey(key) {
  if (/[^ -~]/.test(key)) throw new Error("A key has only plain characters. Copy it again.");
  await get("jobs", { limit: 1 }, { headers: { Authorization: `Bearer ${key}` } });
}
