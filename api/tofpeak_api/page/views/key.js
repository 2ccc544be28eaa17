// Asks for the key that every other view needs.

import { get, forgetKey, setKey } from "../api.js";
import { el, failure, fill, hint } from "../dom.js";

export function keyView(onAccepted, refusal) {
  const problem = el("div", refusal && failure(refusal));
  const input = el("input", { type: "password", required: true, autocomplete: "off" });

  async function onsubmit(event) {
    event.preventDefault();
    try {
      await tryKey(input.value.trim());
      onAccepted();
    } catch (error) {
      forgetKey();
      fill(problem, failure(error));
    }
  }

  const help = hint(
    "The service printed a key when it first started, and ",
    el("code", "tofpeak keys create"),
    " makes more. It is kept until this tab closes.",
  );
  const parts = [el("label.field", "API key", input), problem, el("button.primary", "Open"), help];
  return el("section.card.narrow", el("h1", "Enter your key"), el("form", { onsubmit }, parts));
}

async function tryKey(key) {
  if (/[^ -~]/.test(key)) throw new Error("A key has only plain characters. Copy it again.");
  setKey(key);
  await get("jobs", { limit: 1 });
}
