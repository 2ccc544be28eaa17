// An image's picture beside its spectrum, its depth profile and its peaks. All of them show one
// `view`, which is the state in the address.

import { remember } from "../../address.js";
import { get } from "../../api.js";
import { bar, card, el, hint } from "../../dom.js";
import { toggles } from "../../forms/controls.js";
import { drawnOutline, readOutline } from "../../plots/images/outline.js";
import { mapCard } from "../../plots/images/pixel-map.js";
import { peakTable } from "../peak-table.js";
import { depthCard } from "./depth-profile.js";
import { contrastOf, displayControls, sourceOf } from "./display.js";
import { ionChoice } from "./ion-choice.js";
import { Ions } from "./ions.js";
import { regionBar, regionChoice } from "./regions.js";
import { totalSpectrumCard } from "./spectrum.js";

const TOOLS = [
  ["zoom", "Zoom"],
  ["rectangle", "Rectangle"],
  ["freehand", "Freehand"],
];

export async function workspace(image, { total, peaks, regions, calibration }, state) {
  const [ions, view] = [new Ions(image, peaks), { ...state }];
  if (Number.isFinite(Number(view.channel))) {
    note({ ion: ions.nameAtChannel(Number(view.channel)), channel: null });
  }
  const choice = ionChoice(ions, view, change);
  const region = regionBar(image, view, change, { calibration, onMade });
  const stored = regionChoice(image, regions, view, change);
  const depth = image.layers > 1 ? depthCard(image, ions, view, change) : null;
  const table = peakTable(
    peaks,
    (peak) => choice.choose(ions.nameOf(peak)),
    "No peak stands above the noise. Give a window instead.",
  );
  const tools = toggles("Tool", TOOLS, "zoom", (tool) => map.show({ tool }));
  const map = mapCard(
    { ...picture(), zoom: readZoom(view.zoom) },
    {
      tall: true,
      above: [bar(choice.modes, el("span.grow"), tools), choice.slots],
      below: [region, displayControls(image, ions, view, change)],
      onZoom: (zoom) => note({ zoom }),
      onDrawn: (shape) => change({ region: drawnOutline(shape, image)?.join(), spectrum: null }),
    },
  );
  const spectrum = await totalSpectrumCard(total, ions, view, (peak) => {
    choice.choose(ions.nameOf(peak));
    table.reveal(peak);
  });

  function note(changes) {
    Object.assign(view, changes);
    remember(changes);
  }

  function change(changes) {
    note(changes);
    map.show(picture());
    refresh();
    if ("spectrum" in changes) showRegion();
  }

  function picture() {
    const outline = readOutline(view.region);
    return { source: sourceOf(image, ions, view), contrast: contrastOf(view), outline };
  }

  function refresh() {
    for (const part of [region, depth, spectrum]) part?.refresh();
  }

  async function onMade(id) {
    regions.unshift(await get(`spectra/${id}`));
    change({ spectrum: id });
  }

  function showRegion() {
    stored.refresh();
    spectrum.showRegion(regions.find(({ id }) => id === view.spectrum));
  }

  refresh();
  showRegion();
  const chosen = ions.peakOf(view.ion);
  if (chosen) requestAnimationFrame(() => table.reveal(chosen));
  spectrum.append(bar(choice.form, el("span.grow"), stored));
  const help = hint("Choose a peak here or in the spectrum to see its ion image.");
  const list = card("Peaks of the total spectrum", null, table, help);
  return el("div.workspace", map, el("div.stack", spectrum, depth, list));
}

function readZoom(written) {
  const ends = `${written}`.split(",").map(Number);
  return ends.length === 4 && ends.every(Number.isFinite) && ends[0] < ends[1] ? ends : null;
}
