// One peak of a table in the spectra themselves, and its value in each of them, by class.

import { overlayPath, remember } from "../../address.js";
import { forEachOf, get } from "../../api.js";
import { el, empty, fill, hint, latestOnly, link } from "../../dom.js";
import { count, significant } from "../../format.js";
import { toggles } from "../../forms/controls.js";
import { classMarkers } from "../../plots/class-colours.js";
import { pictureCard } from "../../plots/picture-card.js";
import { axis, plain, plot, releasePlots } from "../../plots/plot.js";
import { spectraCard } from "../../plots/spectra/overlay.js";
import { rangeAround } from "../../plots/spectra/peaks.js";
import { OPENS_POINTS, classTraces, classesOf } from "../../plots/studies/class-points.js";
import { peakTitle } from "../peak-names.js";
import { warpOf } from "../spectra/overlay-members.js";
import { unlessDeleted } from "./table-data.js";

const MOST_SPECTRA = 48; // each is a request at every zoom
const MOST_CLASSES = 48;
const JITTER = 0.6; // of a class's place on the axis
const GOLDEN = 0.618034;
const SHOWS = [
  ["means", "Means"],
  ["spectra", "Spectra"],
];

/**
 * `loading` promises the table, or null if it is deleted. The element has `setClasses(key,
 * labelOf)`, where `labelOf(row, place)` is a row's class, and `choose(column)`.
 */
export function peakByClass(loading, state, firstColumn) {
  const [problem, place] = [el("div"), el("div.stack", empty("Loading the spectra…"))];
  const load = latestOnly(problem);
  const values = plot("Values by class", OPENS_POINTS);
  const valueCard = pictureCard(
    "Values by class",
    values,
    "A point is a spectrum, and a bar a class's mean. Click a point to open it.",
  );
  const element = el("div.stack.by-class", problem, place, valueCard);
  const open = el("a", "All of them");
  let [column, means] = [state.peak ?? firstColumn, state.show !== "spectra"];
  let [table, rows, key, spectra] = [];

  const setClasses = (other, labelOf) =>
    load(async (signal) => {
      table = await loading;
      if (!table) return fill(element, empty("The table has been deleted."));
      key = other;
      rows = table.items.map((row, i) => ({ ...row, label: key ? labelOf(row, i) : "all" }));
      rows = rows.filter((row) => row.label != null && row.value.some((value) => value != null));
      showValues();
      const made = await classSpectra();
      if (signal.aborted) return;
      releasePlots(place);
      fill(place, (spectra = made) ?? empty("No spectrum of these classes is left."));
      showPeak();
    });

  async function classSpectra() {
    const series = await seriesOf(rows, table.axis);
    if (!series.length) return null;
    const shows = toggles("Show", SHOWS, means ? "means" : "spectra", (show) => {
      remember({ show });
      made.update({ means: (means = show === "means") });
    });
    const made = await spectraCard(series, {
      ...{ title: "Spectra by class", controls: shows, peaks: table.master, means },
      ...{ quantity: "normalised intensity", subtract: true, range: around() },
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
    spectra.update({ bands: [{ from: x, to: x, colour: "#1c2733" }] });
    spectra.zoom(...around());
  }

  function showValues() {
    valueCard.hidden = !peak();
    if (!peak()) return;
    valueCard.querySelector("h2").textContent = `${peakTitle(peak(), table.axis)} by class`;
    values.draw(...valueFigure(rows, column));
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

/** An even share of each class, spread over its rows. */
async function seriesOf(rows, unit) {
  const names = classesOf(rows.map((row) => row.label)).slice(0, MOST_CLASSES);
  const [markerOf, each] = [classMarkers(names), Math.floor(MOST_SPECTRA / names.length)];
  const chosen = names.flatMap((name) => {
    const own = rows.filter((row) => row.label === name);
    const length = Math.min(each, own.length);
    return Array.from({ length }, (_, i) => own[Math.floor((i * own.length) / length)]);
  });
  const stored = await forEachOf(chosen, (row) => unlessDeleted(get(`spectra/${row.spectrum_id}`)));
  const series = chosen.map((row, i) => ({
    ...{ id: row.spectrum_id, name: row.name, group: row.label, colour: markerOf(row.label).color },
    ...{ factor: 1 / row.divisor, warp: warpOf(row.warp, unit), centroided: stored[i]?.centroided },
    peakListId: row.peakListId,
  }));
  return series.filter((_, i) => stored[i]);
}

function valueFigure(rows, column) {
  const names = classesOf(rows.map((row) => row.label));
  const points = rows
    .filter((row) => row.value[column] != null)
    .map((row, i) => ({
      x: names.indexOf(row.label) + JITTER * (((i * GOLDEN) % 1) - 0.5),
      y: row.value[column],
      label: row.label,
      text: `${row.name}: ${significant(row.value[column])}`,
      path: `spectra/${row.spectrum_id}`,
    }));
  const bars = [...Map.groupBy(points, (each) => each.label)].map(([name, own]) => {
    const [x, y] = [names.indexOf(name), own.reduce((sum, each) => sum + each.y, 0) / own.length];
    return {
      type: "line",
      x0: x - 0.4,
      x1: x + 0.4,
      y0: y,
      y1: y,
      line: { width: 2, color: "#1c2733" },
    };
  });
  const ticks = { tickvals: [...names.keys()], ticktext: names.map(plain), showgrid: false };
  const layout = {
    xaxis: axis("", { ...ticks, range: [-0.6, names.length - 0.4] }),
    yaxis: axis("normalised area", { rangemode: "tozero" }),
    shapes: bars,
  };
  return [classTraces(points), layout];
}
