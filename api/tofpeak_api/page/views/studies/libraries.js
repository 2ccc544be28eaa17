// A library's labels, and the reference spectra of each.

import { remember } from "../../address.js";
import { forEachOf, get } from "../../api.js";
import { dataTable, number, prose } from "../../data-table.js";
import { card, el, empty, facts, fill, hint, latestOnly, link, warnings } from "../../dom.js";
import { count } from "../../format.js";
import { classMarkers } from "../../plots/class-colours.js";
import { releasePlots } from "../../plots/plot.js";
import { spectraCard } from "../../plots/spectra/overlay.js";
import { someOf } from "./class-names.js";
import { unlessDeleted } from "./table-data.js";

const MOST_DRAWN = 6;

/** Each has its `name` and `label`, its spectrum's `id`, and the `peakListId` that was used. */
export const referencesOf = ({ spectra, spectrum_ids: ids, inputs }) =>
  spectra.map((each, i) => ({
    ...each,
    id: ids[i],
    peakListId: inputs[inputs.length / 2 + each.row],
  }));

export function libraryParts(library, state) {
  const [problem, details] = [el("div"), el("div.stack")];
  const load = latestOnly(problem);
  const references = Map.groupBy(referencesOf(library), (each) => each.label);
  const table = labelTable(library, ({ name }) => {
    remember({ label: name });
    show(name);
  });

  const show = (label) =>
    load(async (signal) => {
      const cards = [await spectraOf(label, references.get(label)), listOf(references.get(label))];
      if (signal.aborted) return;
      releasePlots(details);
      fill(details, problem, cards);
    });

  const first = library.classes.find(({ name }) => name === state.label) ?? library.classes[0];
  fill(details, problem);
  table.reveal(first);
  show(first.name);
  const help = hint(
    "Choose a label to see its references. To identify spectra, select them under Spectra and choose Predict.",
  );
  return [
    facts({
      Method: "library",
      Label: library.settings.label,
      Labels: count(library.classes.length),
      References: count(library.spectra.length),
      "Grouped by": library.settings.group,
      Polarity: library.polarity,
      "Unknown below a score of": library.settings.min_score,
    }),
    warnings(library.warnings),
    el("div.beside", card("Labels", null, table, help), details),
  ];
}

function labelTable({ classes, close_relatives: families }, onChoose) {
  const relatives = new Map(families.flatMap((names) => names.map((name) => [name, names])));
  const list = [
    { ...prose("Label", (row) => row.name), style: "wraps" },
    number("References", (row) => row.spectra, count),
    families.length > 0 &&
      prose("Close relatives", (row) =>
        someOf((relatives.get(row.name) ?? []).filter((name) => name !== row.name)),
      ),
  ];
  return dataTable(list.filter(Boolean), classes, { onChoose });
}

async function spectraOf(label, references) {
  const colour = classMarkers([label])(label).color;
  const found = await forEachOf(references.slice(0, MOST_DRAWN), async (each) => {
    const list = await unlessDeleted(get(`peak-lists/${each.peakListId}`));
    return list && { ...each, colour, peaks: list.items, centroided: list.centroided };
  });
  const series = found.filter(Boolean);
  if (!series.length)
    return empty("These spectra have been deleted. The library keeps their peaks.");
  return spectraCard(series, {
    title: `References of ${label}`,
    layout: series.length > 1 ? "stacked" : "overlaid",
  });
}

function listOf(references) {
  const list = [
    prose(
      "Reference",
      (row) => row.name,
      (row) => link(`spectra/${row.id}`, row.name),
    ),
    number("Peaks kept", (row) => row.peaks, count),
  ];
  const cut = references.length > MOST_DRAWN && hint(`The first ${MOST_DRAWN} are drawn.`);
  return card("References", null, dataTable(list, references), cut);
}
