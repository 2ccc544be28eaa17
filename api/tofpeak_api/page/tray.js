// Notices in a strip of their own under the view, so that they cover nothing. They outlast the
// view that caused them.

import { button, el, failure, fill } from "./dom.js";

const tray = document.querySelector("#tray");

export function clearSettled() {
  for (const each of tray.querySelectorAll(".settled")) each.remove();
}

/** A notice that has been shown with `settle` gives way to the next one, or to the next view. */
export function notice(title) {
  const close = button("×", () => element.remove(), { ariaLabel: "Dismiss", className: "plain" });
  const body = el("div.grow");
  const element = el("div.notice", el("h2", title), body, close);
  clearSettled();
  tray.prepend(element);
  const show = (...children) => fill(body, children);
  function settle(...children) {
    element.classList.add("settled");
    show(children);
  }
  return { show, settle, close: () => element.remove() };
}

/** The same action, with a notice if it fails. */
export const reporting =
  (action) =>
  async (...values) => {
    try {
      await action(...values);
    } catch (error) {
      notice("That did not work").settle(failure(error));
    }
  };
