// Images: ion maps beside the peaks of the total spectrum, and what sharpening did.

import { get } from "../api.js";
import { created, dataTable, number, prose, text } from "../data-table.js";
import {
  button,
  card,
  columns,
  el,
  facts,
  heading,
  hint,
  labelled,
  link,
  warnings,
} from "../dom.js";
import { axisName, axisOf, count, percent, significant, withSigma } from "../format.js";
import { jobButton } from "../forms/job-dialog.js";
import { dropZone } from "../forms/upload.js";
import { listing } from "../listing.js";
import { mapCard } from "../plots/pixel-map.js";
import { peakTable } from "./peak-table.js";

const stageOf = (image) =>
  image.separation ? "separated" : image.sharpening ? "sharpened" : "as read";
const sizeOf = ({ width, height }) => `${width} × ${height}`;

export async function imageList() {
  const list = [
    prose(
      "Name",
      (row) => row.name,
      (row) => link(`images/${row.id}`, row.name || row.id),
    ),
    text("Stage", stageOf),
    number(
      "Pixels",
      (row) => row.width * row.height,
      (_, row) => sizeOf(row),
    ),
    number("Channels", (row) => row.channels, count),
    number("Total intensity", (row) => row.total, count),
    created,
  ];
  const nothing = "No images yet. Drop one above.";
  return [heading("Images"), dropZone("images"), await listing("images", list, nothing)];
}

export async function imageView(id) {
  const image = await get(`images/${id}`);
  const unit = image.mz_range ? "mz" : axisOf(image.peaks);
  const total = { title: "Total ion image", path: `images/${id}/total-ion-image` };
  const showIon = (where, query) =>
    map.show({
      title: `Ion image, ${axisName(unit)} ${where}`,
      path: `images/${id}/ion-image`,
      query,
    });
  const map = mapCard(total, {
    tall: true,
    controls: windowForm(unit, showIon, () => map.show(total)),
  });
  const showPeak = (peak) => {
    showIon(significant(peak[unit], 6), { peak: image.peaks.indexOf(peak) });
    map.scrollIntoView({ block: "nearest" });
  };
  const table = peakTable(
    image.peaks,
    showPeak,
    "No peak stands above the noise. Give a window instead.",
  );
  const reports = [image, image.sharpening, image.separation];
  return [
    heading(`${image.name || id}, ${stageOf(image)}`, actionsOn(image, map)),
    summary(image),
    warnings(reports.flatMap((report) => report?.warnings ?? [])),
    el(
      "div.columns.lopsided",
      map,
      card(
        "Peaks of the total spectrum",
        null,
        table,
        hint("± one sigma. Choose a peak to see its ion image."),
      ),
    ),
    image.sharpening && sharpening(image),
  ];
}

function actionsOn(image, map) {
  const whole = () => ({ given: { image_id: image.id } });
  const region = () => {
    const rectangle = map.rectangle();
    const subject = `the ${sizeOf(rectangle)} pixels in view, from x ${rectangle.x}, y ${rectangle.y}`;
    return { given: { image_id: image.id, rectangle, mask: null }, subject };
  };
  const kinds = image.centroided ? ["factorize"] : ["sharpen", "separate", "factorize"];
  return [kinds.map((kind) => jobButton(kind, whole)), jobButton("region", region)];
}

function summary(image) {
  return facts({
    Pixels: sizeOf(image),
    Channels: count(image.channels),
    "Total intensity": count(image.total),
    "Signal kept": image.separation && percent(image.separation.signal_kept),
    "Total spectrum": link(`spectra/${image.spectrum_id}`, "Open"),
    "Source image": image.source_image_id && link(`images/${image.source_image_id}`, "Open"),
  });
}

function windowForm(unit, showIon, showTotal) {
  const [low, high] = [0, 1].map(() =>
    el("input", { type: "number", step: "any", required: true }),
  );
  const onsubmit = (event) => {
    event.preventDefault();
    showIon(`${low.value} to ${high.value}`, {
      [`${unit}_min`]: low.value,
      [`${unit}_max`]: high.value,
    });
  };
  const ends = [labelled(`${axisName(unit)} from`, low), labelled("to", high)];
  return el("form.bar", { onsubmit }, ends, el("button", "Show"), button("All ions", showTotal));
}

function sharpening({ id, sharpening: report }) {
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
    mapCard({ title: "Shift map", path: `images/${id}/shift-map`, unit: delay }),
    card("Peak widths, in channels", null, dataTable(list, report.peaks)),
  );
}
