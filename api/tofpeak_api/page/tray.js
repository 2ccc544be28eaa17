// Notices in the page's corner. They outlast the view that caused them.

import { bar, button, el, failure, fill } from "./dom.js";

export function notice(title) {
  const [body, close] = [el("div"), button("×", () => element.remove(), { ariaLabel: "Dismiss" })];
  const element = el("div.card", bar(el("h2", title), close), body);
  document.querySelector("#tray").append(element);
  return { show: (...children) => fill(body, children), close: () => element.remove() };
}

/** The same action, with a notice if it fails. */
export const reporting =
  (action) =>
  async (...values) => {
    try {
      await action(...values);
    } catch (error) {
      notice("That did not work").show(failure(error));
    }
  };
