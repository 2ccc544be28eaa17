// The jobs that one spectrum and a selection both offer. `these()` describes the spectra.

import { jobButton } from "../../forms/job-dialog.js";

export const pickButton = (these) => jobButton("pick", () => these());
export const assignButton = (these) => jobButton("assign", () => these());
