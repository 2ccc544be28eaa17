// The dialog that asks for a job's settings and starts it.

import { post } from "../api.js";
import { button, hint } from "../dom.js";
import { follow, titleOf } from "../jobs.js";
import { reporting } from "../tray.js";
import { openDialog } from "./dialog.js";
import { settingsForm } from "./fields.js";
import { schemaOf, summaryOf } from "./schemas.js";

const NEVER_ASKED = ["kind", "after"];
// These stand in plain sight. The rest are under "More settings".
const MAIN_SETTINGS = {
  pick: ["settings", "keep", "calibrate"],
  calibrate: ["references", "quadratic"],
  align: ["warp", "normalisation", "name"],
  compare: ["label", "group", "name"],
  train: ["label", "group", "name"],
  explore: ["label", "group"],
  library: ["label", "group", "name"],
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
 * and optionally for `custom` fields, a `subject` and a `note` to show, `onStart(job)` to post
 * a job that follows, and `onDone(job)` to call in place of opening the result.
 */
export const jobButton = (kind, describe) =>
  button(
    `${titleOf(kind)}…`,
    reporting(async () => askForJob(kind, await describe())),
  );

async function askForJob(kind, { given, custom, subject, note, onStart, onDone }) {
  const schema = await schemaOf(kind);
  const names = Object.keys(schema.properties).filter(
    (name) => !NEVER_ASKED.includes(name) && !(name in given),
  );
  const form = await settingsForm(
    schema,
    MAIN_SETTINGS[kind].filter((name) => names.includes(name)),
    names,
    custom,
  );
  const contents = [hint(summaryOf(schema)), form.element, note];
  if (document.querySelector("dialog")) return; // a second click while the schema was coming
  openDialog([titleOf(kind), subject].filter(Boolean).join(": "), contents, async () => {
    const job = await post("jobs", { kind, ...given, ...form.read() });
    follow(job, { onDone, next: await onStart?.(job) });
  });
}
