// What sharpening did to an image.

import { dataTable, number, text } from "../../data-table.js";
import { card, columns, hint } from "../../dom.js";
import { axisName, axisOf, count, significant, withSigma } from "../../format.js";
import { mapCard } from "../../plots/images/pixel-map.js";

export function sharpeningCards({ id, sharpening: report }) {
  if (!report.corrected) return hint("No shift stood above the noise, so the image is unchanged.");
  const unit = axisOf(report.peaks.map((peak) => peak.after));
  const width = (stage) =>
    number(
      `FWHM ${stage}`,
      (peak) => peak[stage].fwhm_channels,
      (value, peak) => withSigma(value, peak[stage].fwhm_channels_sigma),
    );
  const list = [
    number(
      axisName(unit),
      (peak) => peak.after[unit],
      (position) => significant(position, 6),
    ),
    width("before"),
    width("after"),
    number(
      "Narrowing",
      (peak) => peak.narrowing,
      (times) => `${significant(times, 2)} ×`,
    ),
    text("Role", (peak) => (peak.reference ? "reference" : "check")),
  ];
  const delay = `delay at channel ${count(report.shift_channel)} (channels)`;
  return columns(
    mapCard({ source: { title: "Shift map", path: `images/${id}/shift-map`, unit: delay } }),
    card("Peak widths, in channels", null, dataTable(list, report.peaks)),
  );
}
