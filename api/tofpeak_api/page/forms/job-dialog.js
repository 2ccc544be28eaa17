// The dialog that asks for a job's settings and starts it.

import { post } from "../api.js";
import { bar, button, el, failure, fill, hint } from "../dom.js";
import { follow, titleOf } from "../jobs.js";
import { reporting } from "../tray.js";
import { fieldGroup, schemaOf } from "./fields.js";

// These stand in plain sight. The rest are under "More settings".
const MAIN_SETTINGS = {
  pick: ["settings"],
  calibrate: ["references", "quadratic"],
  align: ["warp", "normalisation"],
  compare: ["label", "group"],
  train: ["label", "group"],
  predict: ["model_id"],
  region: ["rectangle"],
  sharpen: ["method"],
  separate: ["method"],
  factorize: ["components", "method", "scaling"],
};

/**
 * `describe()` is asked at each click for `given`, the part of the spec that the view settles,
 * and optionally for `custom` fields and a `subject` to show.
 */
export const jobButton = (kind, describe) =>
  button(
    `${titleOf(kind)}…`,
    reporting(async () => askForJob(kind, await describe())),
  );

async function askForJob(kind, { given, custom, subject }) {
  const schema = await schemaOf(kind);
  const names = Object.keys(schema.properties).filter(
    (name) => name !== "kind" && !(name in given),
  );
  const isMain = (name) => MAIN_SETTINGS[kind].includes(name);
  const [main, more] = [names.filter(isMain), names.filter((name) => !isMain(name))];
  const groups = [main, more].map((some) => fieldGroup(schema, some, custom));
  const contents = [
    hint(schema.description?.split("\n\n")[0].replaceAll("`", "")),
    groups[0].element,
    more.length > 0 && el("details", el("summary", "More settings"), groups[1].element),
  ];
  openDialog([titleOf(kind), subject].filter(Boolean).join(": "), contents, async () => {
    follow(await post("jobs", { kind, ...given, ...groups[0].read(), ...groups[1].read() }));
  });
}

/** Stays open, with the reason, if `start` fails. */
export function openDialog(title, contents, start) {
  const [problem, submit] = [el("div"), el("button.primary", "Start")];
  const buttons = bar(
    el("span.grow"),
    button("Close", () => dialog.close()),
    submit,
  );
  const form = el("form", { onsubmit }, el("h2", title), contents, problem, buttons);
  const dialog = el("dialog", { ariaLabel: title, onclose: () => dialog.remove() }, form);

  async function onsubmit(event) {
    event.preventDefault();
    submit.disabled = true;
    try {
      await start();
      dialog.close();
      dialog.remove();
    } catch (error) {
      fill(problem, failure(error)).scrollIntoView({ block: "nearest" });
    }
    submit.disabled = false;
  }

  document.body.append(dialog);
  dialog.showModal();
}
