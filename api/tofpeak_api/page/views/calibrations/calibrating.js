// Asking for a calibration: on a named set of ions, or on ions that are typed.

import { post } from "../../api.js";
import { button, el, hint, select } from "../../dom.js";
import { field } from "../../forms/fields.js";
import { jobButton } from "../../forms/job-dialog.js";
import { referenceSets } from "../../forms/schemas.js";

const TYPED = "";
const ABOUT_IONS =
  "Five or more, as formulas or m/z, between commas. Without an m/z axis, say roughly in which channel two of them lie: 7034@8100.";

export const calibrateButton = (spectrum, peaks, byClicking) =>
  jobButton("calibrate", async () => ({
    given: { spectrum_id: spectrum.id, apply_to: [], calibration_by: "auto", reference_set: null },
    custom: {
      references: referenceField(await referenceSets(), likelySet(spectrum, peaks), byClicking),
    },
    note: reassignmentNote(peaks),
    onStart: (job) => assignAgain(job, peaks),
  }));

/** Formulas rest on the masses, so a calibration drops them. They are then found anew. */
export const assignAgain = (job, { assignment, spectrum_id: id }) =>
  assignment &&
  post("jobs", { kind: "assign", spectrum_ids: [id], ...assignment.settings, after: [job.id] });

export const reassignmentNote = ({ assignment }) =>
  assignment && el("p.note", "The ions will be assigned again, on the new masses.");

export const referenceTo = (ion) =>
  Number.isNaN(Number(ion)) ? { formula: ion } : { mz: Number(ion) };

/** Only a first offer: fragments below m/z 100 are SIMS, and resolved isotopes are peptides. */
function likelySet({ mz_min: lightest, metadata }, { quality }) {
  if (lightest == null) return TYPED;
  if (lightest < 100) return metadata.polarity === "negative" ? "sims-negative" : "sims-positive";
  return quality?.resolution > 3000 ? "peptide-standard" : "protein-standard";
}

function referenceField(sets, value, byClicking) {
  const choice = select([...sets.map((name) => [name, name]), [TYPED, "ions that I type"]], show);
  const input = el("input", { placeholder: "CH3+, C2H3+, C3H5+, 55.0542" });
  const ions = field("ions", input, ABOUT_IONS, (list) =>
    list
      .split(/[,;\s]+/)
      .filter(Boolean)
      .map(parseReference),
  );

  function show() {
    input.required = choice.value === TYPED;
    ions.element.hidden = !input.required;
  }

  function click({ target }) {
    target.closest("dialog").close();
    byClicking();
  }

  choice.value = value;
  show();
  const parts = [
    field("references", choice, "Ions of a set that are not in the spectrum are left out.").element,
    ions.element,
    hint(
      "Or ",
      button("click peaks in the plot", click, { className: "plain" }),
      " and say what they are.",
    ),
  ];
  return { element: el("div.field.wide.spaced", parts), read: () => choice.value || ions.read() };
}

function parseReference(written) {
  const [ion, channel] = written.split("@");
  if (channel !== undefined && !(Number(channel) >= 0 && channel)) {
    throw new Error(`In "${written}", a channel number must follow the @.`);
  }
  return { ...referenceTo(ion), channel: channel && Number(channel) };
}
