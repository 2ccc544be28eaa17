// A peak list with its ions, uncertainties and flags.

import { dataTable, measured, number, text } from "../data-table.js";
import { el } from "../dom.js";
import { axisName, axisOf, count, percent, significant, words } from "../format.js";
import { formulaParts, likelyIon, resolutionOf } from "../plots/spectra/peaks.js";

const FLAGS = {
  overlap: "Shares its ions with a neighbour",
  poor_fit: "The line shape does not explain the data here",
  clipped: "The detector was saturated",
  edge: "Cut by the end of the record",
};

export const formula = (written) =>
  el(
    "span.formula",
    formulaParts(written).map(([part, tag]) => (tag ? el(tag, part) : part)),
  );

/** A `narrow` one, to stand beside a plot, leaves out what its other columns imply. */
export function peakTable(peaks, onChoose, nothing, { narrow = true } = {}) {
  const unit = axisOf(peaks);
  const flag = (name) => [el("span.badge", { title: FLAGS[name] ?? "" }, words(name)), " "];
  const wide = (column) => !narrow && column;
  const columns = [
    measured(axisName(unit), unit),
    wide(
      number(
        "± calibration",
        (peak) => peak.mz_calibration_sigma,
        (sigma) => significant(sigma, 2),
      ),
    ),
    {
      ...text(
        "Ion",
        (peak) => ionName(peak, peaks),
        (peak) => ionCell(peak, peaks),
      ),
      style: "wraps",
    },
    wide(number("Error (ppm)", errorOf, (ppm) => ppm?.toFixed(1))),
    measured("Area", "area"),
    wide(measured("Height", "height")),
    wide(measured("FWHM", unit === "mz" ? "fwhm" : "fwhm_channels")),
    number("m/Δm", resolutionOf, (value) => value && count(value)),
    number("S/N", (peak) => peak.snr),
    {
      ...text(
        "Flags",
        (peak) => peak.flags.join() || null,
        (peak) => peak.flags.map(flag),
      ),
      style: "wraps",
    },
  ];
  const isKnown = (column) => column && peaks.some((peak) => column.value(peak) != null);
  return dataTable(columns.filter(isKnown), peaks, { onChoose, nothing });
}

function errorOf(peak) {
  const ion = likelyIon(peak);
  return ion ? 1e6 * (peak.mz / ion.mz - 1) : null;
}

function ionName({ assignments: [best] = [], isotope_of: parent, charge }, peaks) {
  if (best) return best.name ?? best.formula;
  if (parent != null) return `isotope of ${significant(peaks[parent].mz, 6)}`;
  return charge ? `charge ${charge}` : null;
}

/** The likeliest ion with its probability. The others appear on pointing at it. */
function ionCell(peak, peaks) {
  const [best] = peak.assignments ?? [];
  if (!best) return el("span.hint", ionName(peak, peaks));
  const line = (ion) =>
    `${ion.name ?? ion.formula}  ${ion.mz.toFixed(5)}  ${percent(ion.probability)}`;
  const style = likelyIon(peak) ? "span" : "span.doubtful";
  const probability = el("span.hint", ` ${Math.round(100 * best.probability)}%`);
  const title = peak.assignments.map(line).join("\n");
  return el(style, { title }, best.name ?? formula(best.formula), probability);
}
