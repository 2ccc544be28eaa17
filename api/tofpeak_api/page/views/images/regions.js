// Regions of an image: the one that is drawn, and those that have become spectra.

import { getAll, post } from "../../api.js";
import { bar, button, el, fill, labelled, link } from "../../dom.js";
import { counted } from "../../format.js";
import { chooser } from "../../forms/controls.js";
import { follow } from "../../jobs.js";
import { maskOf, pixelsIn, readOutline, rectangleOf } from "../../plots/images/outline.js";
import { nameOf } from "../../stored/names.js";
import { reporting } from "../../tray.js";

const MOST_REGIONS = 1000;

/** The spectra of its regions and segments, newest first. */
export async function regionSpectra(image) {
  const { items } = await getAll("spectra", { metadata: { image_id: image.id } }, MOST_REGIONS);
  return items.filter((spectrum) => spectrum.id !== image.spectrum_id);
}

/** Offers to sum what is drawn, or the chosen layers. It has `refresh()`. */
export function regionBar(image, view, change, { calibration, onMade }) {
  const element = el("div.bar.region");
  const layers = () => ({ layer_min: view.layer_min, layer_max: view.layer_max });

  async function sum() {
    const outline = readOutline(view.region);
    const rectangle = rectangleOf(outline);
    const drawn = outline && { mask: maskOf(outline, image), metadata: { outline: `${outline}` } };
    const place = rectangle ? { rectangle } : drawn;
    const spec = { kind: "region", image_id: image.id, ...place, ...layers(), ...calibration };
    await follow(await post("jobs", spec), { onDone: (job) => onMade(job.result.spectrum_id) });
  }

  const sumButton = button("Region spectrum", reporting(sum), { className: "primary" });
  const clear = button("Clear region", () => change({ region: null, spectrum: null }));

  function refresh() {
    const outline = readOutline(view.region);
    const depth =
      view.layer_min != null &&
      `, layers ${view.layer_min} to ${view.layer_max ?? image.layers - 1}`;
    const size = outline ? counted(pixelsIn(outline, image), "pixel") : "The whole field";
    fill(element, el("span.grow", size, depth), outline && clear, sumButton);
    sumButton.disabled = Boolean(view.spectrum);
    element.hidden = !outline && !depth;
  }

  return Object.assign(element, { refresh });
}

/** The choice of a region whose spectrum is mirrored under the total one. It has `refresh()`. */
export function regionChoice(image, spectra, view, change) {
  const element = el("div");

  function choose(id) {
    const { region, outline, layer_min, layer_max } =
      spectra.find((each) => each.id === id)?.metadata ?? {};
    const { x, y, width, height } = region ?? {};
    const corners = width ? `${[x, y, x + width - 1, y + height - 1]}` : outline;
    change({ spectrum: id || null, region: corners, layer_min, layer_max });
    element.querySelector("select").focus();
  }

  function refresh() {
    const choices = [
      ["", "none"],
      ...spectra.map((each) => [each.id, nameOf(each).replace(`${image.name}, `, "")]),
    ];
    const open = view.spectrum && link(`spectra/${view.spectrum}`, "Open this spectrum");
    const list = Object.assign(chooser(choices, view.spectrum, choose), { ariaLabel: "Region" });
    fill(element, spectra.length > 0 && bar(labelled("Region", list), open));
  }

  return Object.assign(element, { refresh });
}
