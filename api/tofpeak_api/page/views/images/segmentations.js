// An image's segments: where each lies, its spectrum, and the peaks that mark it.

import { overlayPath, remember } from "../../address.js";
import { get } from "../../api.js";
import { created, dataTable, number, text } from "../../data-table.js";
import {
  card,
  el,
  empty,
  facts,
  fill,
  heading,
  hint,
  latestOnly,
  link,
  warnings,
} from "../../dom.js";
import { jsonButton } from "../../downloads.js";
import { axisName, axisOf, count, percent, significant } from "../../format.js";
import { swatch, toggles } from "../../forms/controls.js";
import { jobButton } from "../../forms/job-dialog.js";
import { listing } from "../../listing.js";
import { mapCard } from "../../plots/images/pixel-map.js";
import { COLOURS, releasePlots } from "../../plots/plot.js";
import { spectraCard } from "../../plots/spectra/overlay.js";
import { storedHeading } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { ionColumn } from "../peak-names.js";
import { ionPath, peakInChannel } from "./ions.js";

const PALETTE = [...COLOURS, ...COLOURS.map((colour) => `${colour}66`)];
const MAPS = [
  ["labels", "Segments"],
  ["confidence", "Confidence"],
];

export async function segmentationList() {
  const list = [
    text("Image", null, (row) => link(`images/${row.image_id}`, "Open")),
    number("Segments", (row) => row.regions.length, count),
    created,
  ];
  const nothing = "No segments yet. Open an image and choose Segment.";
  return [heading("Segments"), await listing("segmentations", list, nothing)];
}

export async function segmentationView(id, state) {
  const made = await get(`segmentations/${id}`);
  const segments = made.regions.map((region, place) => ({
    ...region,
    place,
    colour: PALETTE[place],
    id: made.spectrum_ids[place],
  }));
  const [problem, details] = [el("div"), el("div.stack")];
  const load = latestOnly(problem);
  const table = segmentTable(segments, choose);
  const sourceOf = (route) => ({
    title: MAPS.find(([own]) => own === route)[1],
    path: `segmentations/${id}/${route}`,
    palette: route === "labels" ? PALETTE.slice(0, segments.length) : null,
  });
  let route = state.map === "confidence" ? state.map : "labels";
  const maps = toggles("Map", MAPS, route, (other) => {
    remember({ map: (route = other) });
    map.show({ source: sourceOf(route) });
  });
  const onClick = (place) => route === "labels" && choose(segments[place]);
  const below = [table, hint("Choose a segment here or in the map.")];
  const map = mapCard({ source: sourceOf(route) }, { tall: true, above: maps, below, onClick });

  function choose(segment) {
    remember({ segment: segment.place });
    table.reveal(segment);
    load(async (signal) => {
      const cards = await segmentCards(made, segment).catch(deletedSpectrum(made, segment));
      if (signal.aborted) return;
      releasePlots(details);
      fill(details, problem, cards);
    });
  }

  fill(details, problem);
  choose(segments[state.segment] ?? segments[0]);
  const assign = jobButton("assign", () => ({ given: { spectrum_ids: made.spectrum_ids } }));
  const together = overlayPath({ spectra: made.spectrum_ids, layout: "stacked" });
  return [
    storedHeading("segmentations", made, assign, jsonButton(made)),
    facts({
      Image: nameLink("images", made.image_id),
      "Told apart by": made.settings.normalise ? "composition" : "composition and intensity",
      Noise: made.noise,
      "All spectra": link(together, "Stack them"),
    }),
    warnings(made.warnings),
    el("div.workspace", map, details),
  ];
}

function segmentTable(segments, onChoose) {
  const pixels = segments.reduce((sum, each) => sum + each.pixels, 0);
  const columns = [
    text(
      "Segment",
      (row) => row.place,
      (row) => [swatch(row.colour), `Segment ${row.place}`],
    ),
    number("Pixels", (row) => row.pixels, count),
    number("Area", (row) => row.pixels / pixels, percent),
    number("Per pixel", (row) => row.intensity / row.pixels),
    number("Confidence", (row) => row.confidence, percent),
  ];
  return dataTable(columns, segments, { onChoose });
}

async function segmentCards(made, segment) {
  const { id, colour, place } = segment;
  const [{ centroided }, { items: peaks }] = await Promise.all([
    get(`spectra/${id}`),
    get(`spectra/${id}/peaks`),
  ]);
  const name = `Spectrum of segment ${place}`;
  const series = { id, name, colour, centroided, peaks };
  const spectrum = await spectraCard([series], {
    title: name,
    controls: link(`spectra/${id}`, "Open"),
  });
  return [
    spectrum,
    markerCard(made, segment, peaks, (marker) => spectrum.goTo(marker[spectrum.unit])),
  ];
}

const deletedSpectrum = (made, segment) => (error) => {
  if (error.status !== 404) throw error;
  return [empty("This segment's spectrum has been deleted."), markerCard(made, segment, [])];
};

/** The segment's own `peaks` have the present calibration, and the formulas. */
function markerCard(made, segment, peaks, onChoose) {
  const markers = segment.markers.map((marker) => {
    const { mz = marker.mz, assignments } = peakInChannel(peaks, marker.channel) ?? {};
    return { ...marker, mz, assignments };
  });
  const [unit, amount] = [axisOf(markers), made.settings.normalise ? percent : significant];
  const columns = [
    number(
      axisName(unit),
      (marker) => marker[unit],
      (position) => significant(position, 6),
    ),
    ionColumn(markers),
    number(
      "Here",
      (marker) => marker.share,
      (share) => amount(share),
    ),
    number(
      "Elsewhere",
      (marker) => marker.share_elsewhere,
      (share) => amount(share),
    ),
    number("t", (marker) => marker.t_statistic),
    text("", null, (marker) => link(ionPath(made.image_id, marker.channel), "Ion image")),
  ];
  const nothing = "No peak is stronger here than elsewhere.";
  const table = dataTable(columns.filter(Boolean), markers, { nothing, onChoose });
  const what = made.settings.normalise ? "Shares of the intensity" : "Mean intensities of a pixel";
  const help = hint(`${what}. Welch's t ranks the peaks, but is no test.`);
  return card(`Markers of segment ${segment.place}`, null, table, help);
}
