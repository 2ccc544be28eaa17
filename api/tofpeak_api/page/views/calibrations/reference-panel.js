// Calibrating on peaks that the user clicks and names.

import { post } from "../../api.js";
import { bar, button, checkbox, el, failure, fill, hint } from "../../dom.js";
import { axisName, axisOf, significant } from "../../format.js";
import { follow } from "../../jobs.js";
import { likelyIon } from "../../plots/spectra/peaks.js";
import { assignAgain, reassignmentNote, referenceTo } from "./calibrating.js";

const HELP =
  "Click a peak in the plot or the table, and give its formula, such as C2H5+, or its true m/z. Two are needed; five or more also show the error.";

/** Hidden until `open()`. It then takes peaks by `add(peak)`, and lists them in `peaks()`. */
export function referencePanel(spectrum, peakList, onChange) {
  const [unit, inputs] = [axisOf(peakList.items), new Map()];
  const [list, problem] = [el("div.references"), el("div")];
  const [average, quadratic] = [checkbox("Average masses"), checkbox("Quadratic")];
  const title = bar(
    el("h2", "Calibrate on clicked peaks"),
    [average, quadratic],
    button("Close", () => show(false)),
    el("button.primary", "Calibrate"),
  );
  const parts = [title, hint(HELP), list, reassignmentNote(peakList), problem];
  const panel = el("form.card", { hidden: true, onsubmit }, parts);

  function show(isOpen) {
    panel.hidden = !isOpen;
    panel.scrollIntoView({ block: "nearest" });
    onChange();
  }

  function add(peak) {
    if (panel.hidden) return;
    if (!inputs.has(peak)) list.append(entryOf(peak));
    inputs.get(peak).select();
    inputs.get(peak).focus({ preventScroll: true });
  }

  function entryOf(peak) {
    const place = `${axisName(unit)} ${significant(peak[unit], 6)}`;
    const [ion, ariaLabel] = [likelyIon(peak), `Ion at ${place}`];
    const value = ion?.formula ?? ion?.mz ?? "";
    const input = el("input", { value, ariaLabel, required: true, placeholder: "formula or m/z" });
    const remove = button("×", drop, { className: "plain", ariaLabel: `Remove ${place}` });
    const entry = el("div.bar", el("span.grow", `${place} is`), input, remove);
    function drop() {
      inputs.delete(peak);
      entry.remove();
      onChange();
    }
    inputs.set(peak, input);
    return entry;
  }

  function spec() {
    if (inputs.size < 2) throw new Error("Click at least two peaks, and say what each is.");
    const references = [...inputs].map(([{ channel }, { value }]) => {
      const reference = referenceTo(value.trim());
      return { ...reference, channel, average: "formula" in reference && average.control.checked };
    });
    const widths = [...inputs.keys()].map((peak) => peak.fwhm_channels ?? 1);
    return {
      ...{ kind: "calibrate", spectrum_id: spectrum.id, references },
      quadratic: quadratic.control.checked,
      tolerance_channels: Math.max(...widths),
    };
  }

  async function onsubmit(event) {
    event.preventDefault();
    try {
      const job = await post("jobs", spec());
      fill(problem);
      follow(job, { next: await assignAgain(job, peakList) });
    } catch (error) {
      fill(problem, failure(error));
    }
  }

  return Object.assign(panel, { open: () => show(true), add, peaks: () => [...inputs.keys()] });
}
