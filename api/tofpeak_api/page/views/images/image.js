// Images: the list, and one image with what has been made of it.

import { get } from "../../api.js";
import { created, number, text } from "../../data-table.js";
import { facts, heading, link, warnings } from "../../dom.js";
import { downloadButton } from "../../downloads.js";
import { count, percent, significant } from "../../format.js";
import { jobButton } from "../../forms/job-dialog.js";
import { dropZone } from "../../forms/upload.js";
import { listing } from "../../listing.js";
import { storedHeading } from "../../stored/editing.js";
import { madeFrom } from "../../stored/made-from.js";
import { nameLink } from "../../stored/names.js";
import { regionSpectra } from "./regions.js";
import { sharpeningCards } from "./sharpening.js";
import { workspace } from "./workspace.js";

const stageOf = (image) =>
  image.separation ? "separated" : image.sharpening ? "sharpened" : "as read";
const sizeOf = ({ width, height }) => `${width} × ${height}`;

export async function imageList() {
  const list = [
    text("Stage", stageOf),
    number(
      "Pixels",
      (row) => row.width * row.height,
      (_, row) => sizeOf(row),
    ),
    number("Layers", (row) => row.layers, count),
    number("Channels", (row) => row.channels, count),
    number("Total intensity", (row) => row.total, count),
    created,
  ];
  const nothing = "No images yet. Drop one above.";
  return [heading("Images"), dropZone("images"), await listing("images", list, nothing)];
}

export async function imageView(id, state) {
  const image = await get(`images/${id}`);
  const [total, peakList, regions, results] = await Promise.all([
    get(`spectra/${image.spectrum_id}`),
    get(`peak-lists/${image.peak_list_id}`),
    regionSpectra(image),
    madeFrom("image", image, {
      "Derived images": "images",
      Segments: "segmentations",
      Factors: "factorizations",
    }),
  ]);
  // A part of the image gets the m/z axis that the whole has now.
  const calibration = { calibration_id: peakList.calibration_id };
  const reports = [image, image.sharpening, image.separation];
  return [
    storedHeading("images", image, actionsOn(image, calibration)),
    facts({ ...summary(image), ...results }),
    warnings(reports.flatMap((report) => report?.warnings ?? [])),
    await workspace(image, { total, peaks: peakList.items, regions, calibration }, state),
    image.sharpening && sharpeningCards(image),
  ];
}

function actionsOn(image, calibration) {
  const job = (kind, more) => jobButton(kind, () => ({ given: { image_id: image.id, ...more } }));
  const assign = () => ({ given: { spectrum_ids: [image.spectrum_id] } });
  return [
    !image.centroided && [job("sharpen"), job("separate")],
    job("factorize"),
    job("segment", calibration),
    jobButton("assign", assign),
    image.centroided && image.mz_range && downloadButton("imzML", `images/${image.id}/imzml`),
  ];
}

function summary(image) {
  const sides = [...new Set(image.pixel_size?.map((side) => significant(side)))];
  return {
    Stage: stageOf(image),
    Pixels: sizeOf(image),
    "Pixel size": sides.length ? `${sides.join(" × ")} µm` : null,
    Layers: image.layers > 1 ? count(image.layers) : null,
    Channels: count(image.channels),
    "Total intensity": count(image.total),
    "Signal kept": image.separation && percent(image.separation.signal_kept),
    "Total spectrum": link(`spectra/${image.spectrum_id}`, "Open or calibrate"),
    "Made from": image.source_image_id && nameLink("images", image.source_image_id),
  };
}
