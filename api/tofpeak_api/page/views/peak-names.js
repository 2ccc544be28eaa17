// What a peak is called in a heading, and in a table that has no room for all its assignments.

import { text } from "../data-table.js";
import { axisName, significant } from "../format.js";
import { likelyIon } from "../plots/spectra/peaks.js";
import { formula } from "./peak-table.js";

const ionOf = (peak) => likelyIon(peak)?.name ?? likelyIon(peak)?.formula;

export const peakTitle = (peak, unit) =>
  `${axisName(unit)} ${significant(peak[unit], 6)} ${ionOf(peak) ?? ""}`.trim();

/** False if no ion of these peaks is known. */
export const ionColumn = (peaks) =>
  peaks.some(likelyIon) &&
  text("Ion", ionOf, (peak) => likelyIon(peak) && (likelyIon(peak).name ?? formula(ionOf(peak))));
