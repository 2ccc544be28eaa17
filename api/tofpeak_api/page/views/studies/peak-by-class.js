// One peak of a table in the spectra themselves, and its value in each of them, by class.

import { overlayPath, remember } from "../../address.js";
import { el, empty, fill, hint, latestOnly } from "../../dom.js";
import { count, significant } from "../../format.js";
import { toggles } from "../../forms/controls.js";
import { classMarkers } from "../../plots/class-colours.js";
import { pictureCard } from "../../plots/picture-card.js";
import { plot, releasePlots } from "../../plots/plot.js";
import { spectraCard } from "../../plots/spectra/overlay.js";
import { rangeAround } from "../../plots/spectra/peaks.js";
import { OPENS_POINTS, classesOf } from "../../plots/studies/class-points.js";
import { stripFigure } from "../../plots/studies/strips.js";
import { peakTitle } from "../peak-names.js";
import { evenly, present, warpOf } from "../spectra/overlay-members.js";
import { markerAt } from "../spectra/window.js";

const MOST_SPECTRA = 48; // each is a request at every zoom
const LOADING = "Loading the spectra…";
const SHOWS = [
  ["means", "Means"],
  ["spectra", "Spectra"],
];

/**
 * `loading` promises the table, or null if it is deleted. The element has `setClasses(key,
 * labelOf)`, where `labelOf(row, place)` is a row's class, and `choose(column)`.
 */
export function peakByClass(loading, state, firstColumn) {
  const [problem, place] = [el("div"), el("div.stack", empty(LOADING))];
  const load = latestOnly(problem);
  const values = plot("Values by class", OPENS_POINTS);
  const valueCard = pictureCard(
    "Values by class",
    values,
    "A point is a spectrum, and a line a class's mean. Click a point to open it.",
  );
  const element = el("div.stack.by-class", problem, place, valueCard);
  values.classList.add("strips");
  const open = el("a", "Open them in a larger plot");
  let [column, shown] = [state.peak ?? firstColumn, state.show];
  let [table, rows, key, spectra] = [];

  const setClasses = (other, labelOf) =>
    load(async (signal) => {
      table = await loading;
      if (!table) return fill(element, empty("The table has been deleted."));
      key = other;
      rows = table.items.map((row, i) => ({ ...row, label: key ? labelOf(row, i) : "all" }));
      rows = rows.filter((row) => row.label != null && row.value.some((value) => value != null));
      showValues();
      releasePlots(place);
      spectra = null;
      fill(place, empty(LOADING));
      if (!rows.length) throw new Error(`No spectrum of the table has the label ${key} any more.`);
      const made = await classSpectra();
      if (signal.aborted) return;
      fill(place, (spectra = made));
      showPeak();
    });

  async function classSpectra() {
    const series = await seriesOf(rows, table.axis);
    // The sticks of peak lists do not coincide, so their mean says little.
    const means = shown ? shown === "means" : !series.some((each) => each.centroided);
    const shows = toggles("Show", SHOWS, means ? "means" : "spectra", (show) => {
      remember({ show: (shown = show) });
      made.update({ means: show === "means" });
    });
    const made = await spectraCard(series, {
      title: "Spectra by class",
      controls: shows,
      peaks: table.master,
      means,
      quantity: "normalised intensity",
      subtract: true,
      range: around(),
    });
    const some = `${count(series.length)} of ${count(rows.length)} spectra`;
    made.append(hint(`${some}, aligned, normalised and without their background. `, open));
    return made;
  }

  const peak = () => table.master[column];
  const around = () => peak() && rangeAround(peak()[table.axis], widths(table), table.axis);

  function showPeak() {
    const x = peak()?.[table.axis];
    open.href = `#/${overlayPath({ table: table.id, by: key, mz: x && significant(x, 9) })}`;
    if (x == null || !spectra) return;
    spectra.update({ bands: markerAt(x) });
    spectra.zoom(...around());
  }

  function showValues() {
    valueCard.hidden = !peak();
    if (!peak()) return;
    valueCard.querySelector("h2").textContent = `${peakTitle(peak(), table.axis)} by class`;
    values.style.setProperty("--classes", new Set(rows.map((row) => row.label)).size);
    values.draw(...stripFigure(rows, column));
  }

  function choose(other) {
    remember({ peak: (column = other) });
    if (!rows) return;
    showValues();
    showPeak();
    spectra?.scrollIntoView({ block: "nearest", behavior: "smooth" });
  }

  return Object.assign(element, { setClasses, choose, column: () => Number(column) });
}

const widths = ({ master }) => master.map((peak) => ({ ...peak, fwhm_channels: peak.fwhm }));

/** An even share of each class, of those spectra that still exist. */
async function seriesOf(rows, unit) {
  const names = classesOf(rows.map((row) => row.label));
  const [markerOf, share] = [classMarkers(names), Math.floor(MOST_SPECTRA / names.length) || 1];
  const ofClass = (name) =>
    evenly(
      rows.filter((row) => row.label === name),
      share,
    );
  const wanted = evenly(names.flatMap(ofClass), MOST_SPECTRA).map((row) => ({
    id: row.spectrum_id,
    peakListId: row.peakListId,
    group: row.label,
    colour: markerOf(row.label).color,
    factor: 1 / row.divisor,
    warp: warpOf(row.warp, unit),
  }));
  return (await present(wanted, rows.length)).members;
}
