// The dialog that asks for a job's settings and starts it.

import { post } from "../api.js";
import { button, el, hint } from "../dom.js";
import { follow, titleOf } from "../jobs.js";
import { reporting } from "../tray.js";
import { openDialog } from "./dialog.js";
import { fieldGroup, schemaOf } from "./fields.js";

// These stand in plain sight. The rest are under "More settings".
const MAIN_SETTINGS = {
  pick: ["settings"],
  calibrate: ["references", "quadratic"],
  align: ["warp", "normalisation"],
  compare: ["label", "group"],
  train: ["label", "group"],
  explore: ["label", "group"],
  library: ["label", "group"],
  predict: ["model_id", "sample"],
  assign: ["polarity", "elements"],
  region: [],
  segment: ["segments", "normalise"],
  sharpen: ["method"],
  separate: ["method"],
  factorize: ["components", "method", "scaling"],
};

/**
 * `describe()` is asked at each click for `given`, the part of the spec that the view settles,
 * and optionally for `custom` fields, a `subject` to show, and `onDone(job)` to call in place of
 * opening the result.
 */
export const jobButton = (kind, describe) =>
  button(
    `${titleOf(kind)}…`,
    reporting(async () => askForJob(kind, await describe())),
  );

async function askForJob(kind, { given, custom, subject, onDone }) {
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
    const spec = { kind, ...given, ...groups[0].read(), ...groups[1].read() };
    follow(await post("jobs", spec), { onDone });
  });
}
