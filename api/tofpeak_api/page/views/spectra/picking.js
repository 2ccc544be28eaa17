// Picking again, for one spectrum or for a selection.

import { checkbox, el, hint } from "../../dom.js";
import { jobButton } from "../../forms/job-dialog.js";

/** `these()` describes the spectra. `peaks` is the present list, if there is only one spectrum. */
export const pickButton = (these, peaks) =>
  jobButton("pick", () => ({ ...these(), custom: { keep: keepField(peaks) } }));

function keepField(peaks) {
  const kept = peaks
    ? [peaks.calibration_id && "the calibration", peaks.assignment && "the assignment of ions"]
    : ["each spectrum's calibration", "assignment of ions"];
  const box = checkbox(`Keep ${kept.filter(Boolean).join(" and ")}`, true);
  const history = hint("The earlier peak list stays, and can be made current again.");
  const element = el("div.field.wide", kept.some(Boolean) && box, history);
  return { element, read: () => box.control.checked };
}
