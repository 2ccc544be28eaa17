// A peak list with its uncertainties and flags.

import { dataTable, measured, number, text } from "../data-table.js";
import { el } from "../dom.js";
import { axisName, axisOf, significant, words } from "../format.js";

const FLAGS = {
  overlap: "Shares its ions with a neighbour",
  poor_fit: "The line shape does not explain the data here",
  clipped: "The detector was saturated",
  edge: "Cut by the end of the record",
};

export const widthOf = (peak, unit) => (unit === "mz" ? peak.fwhm : peak.fwhm_channels);

export function peakTable(peaks, onChoose, nothing) {
  const unit = axisOf(peaks);
  const calibration = (peak) => peak.mz_calibration_sigma;
  const flag = (name) => el("span.badge", { title: FLAGS[name] ?? "" }, words(name));
  const columns = [
    measured(axisName(unit), unit),
    peaks.some(calibration) &&
      number("± calibration", calibration, (sigma) => significant(sigma, 2)),
    measured("Area", "area"),
    measured("Height", "height"),
    measured("FWHM", unit === "mz" ? "fwhm" : "fwhm_channels"),
    number("S/N", (peak) => peak.snr),
    text(
      "Flags",
      (peak) => peak.flags.join() || null,
      (peak) => peak.flags.map(flag),
    ),
  ];
  const isKnown = (column) => column && peaks.some((peak) => column.value(peak) != null);
  return dataTable(columns.filter(isKnown), peaks, { onChoose, nothing });
}
