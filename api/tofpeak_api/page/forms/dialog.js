// A form over the page.

import { bar, button, el, failure, fill } from "../dom.js";

/** It stays open, with the reason, if `act(onProgress)` fails. `verb` names its main button. */
export function openDialog(title, contents, act, { verb = "Start", style = "primary" } = {}) {
  const [problem, submit] = [el("div"), el(`button.${style}`, verb)];
  const meter = el("progress", { hidden: true });
  const buttons = bar(
    el("span.grow", meter),
    button("Close", () => dialog.close()),
    submit,
  );
  const form = el("form", { onsubmit }, el("h2", title), contents, problem, buttons);
  const dialog = el("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      await act((value) => Object.assign(meter, { value, hidden: false }));
      dialog.close();
      dialog.remove();
    } catch (error) {
      fill(problem, failure(error)).scrollIntoView({ block: "nearest" });
    }
    [submit.disabled, meter.hidden] = [false, true];
  }

  document.body.append(dialog);
  dialog.showModal();
  return dialog;
}
