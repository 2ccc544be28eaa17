// The spectra of an overlay, with the ways to scale them.

import { forEachOf, get, getAll } from "../../api.js";
import { hint, link } from "../../dom.js";
import { count, flatten } from "../../format.js";
import { sizeOf } from "../../plots/spectra/peaks.js";
import { howMany } from "../../stored/names.js";

const MOST_DRAWN = 200; // each costs a request at every zoom
const MOST_ROWS = 2000;

const inverse = (value) => (value > 0 ? 1 / value : 1);
const total = (peaks) => peaks.reduce((sum, peak) => sum + (peak.area ?? peak.height ?? 0), 0);
const AS_MEASURED = { title: "as measured", quantity: "intensity", factorOf: () => 1 };

/** From the address's `table`, with that table's warps and normalisation, or from its `spectra`. */
export const loadMembers = (state) => (state.table ? ofTable(state) : ofSelection(state));

async function ofSelection(state) {
  const ids = [...new Set(state.spectra?.split(",").filter(Boolean))];
  if (!ids.length)
    throw new Error("No spectra are named. Select some under Spectra, and choose Overlay.");
  const { members: all, remarks } = await present(
    evenly(
      ids.map((id) => ({ id })),
      MOST_DRAWN,
    ),
    ids.length,
  );
  await forEachOf(all, async (each) => {
    const { items, calibration_id: calibration } = await get(`spectra/${each.id}/peaks`);
    Object.assign(each, { peaks: items, hasMz: each.mz_min != null || calibration != null });
  });
  const members = all.some((each) => each.hasMz) ? all.filter((each) => each.hasMz) : all;
  const uncalibrated = all.length - members.length;
  if (uncalibrated)
    remarks.push(`Left out: ${howMany("spectra", uncalibrated)} without an m/z axis.`);
  const usual = members.reduce((sum, each) => sum + total(each.peaks), 0) / members.length;
  const scales = {
    area: {
      title: "equal total peak area",
      quantity: "normalised intensity",
      factorOf: ({ peaks }) => (total(peaks) > 0 ? usual / total(peaks) : 1),
    },
    tallest: {
      title: "tallest peak = 100",
      quantity: "% of the tallest peak",
      factorOf: ({ peaks }) => (peaks.length ? 100 * inverse(Math.max(...peaks.map(sizeOf))) : 1),
    },
    none: AS_MEASURED,
  };
  return { members, scales, remarks };
}

async function ofTable(state) {
  const table = await getAll(`tables/${encodeURIComponent(state.table)}`, {}, MOST_ROWS);
  const rows = table.items.map((row, place) => ({
    ...{ id: row.spectrum_id, peakListId: table.inputs[table.rows + place] },
    ...{ divisor: row.divisor, warp: warpOf(row.warp, table.axis) },
    group: flatten(row.metadata)[state.by],
  }));
  const classes = [...Map.groupBy(rows, (row) => row.group).values()];
  const share = Math.max(Math.floor(MOST_DRAWN / classes.length), 1);
  const drawn =
    rows.length > MOST_DRAWN
      ? evenly(
          classes.flatMap((own) => evenly(own, share)),
          MOST_DRAWN,
        )
      : rows;
  const normalised = {
    title: "as in the table",
    quantity: "normalised intensity",
    factorOf: ({ divisor }) => inverse(divisor),
  };
  return {
    ...(await present(drawn, table.rows)),
    scales: { table: normalised, none: AS_MEASURED },
    peaks: table.master.map((peak, j) => ({
      ...peak,
      area: table.items.reduce((sum, row) => sum + row.value[j], 0),
    })),
    origin: hint("Aligned as in ", link(`tables/${table.id}`, table.name)),
    isSample: drawn.length < rows.length,
  };
}

/** Those that still exist, with their names and metadata. */
export async function present(wanted, asked) {
  const read = (each) =>
    get(`spectra/${encodeURIComponent(each.id)}`).then(
      (spectrum) => ({ ...spectrum, ...each }),
      (error) => (error.status === 404 ? null : Promise.reject(error)),
    );
  const stored = (await forEachOf(wanted, read)).filter(Boolean);
  if (!stored.length) throw new Error("These spectra have been deleted.");
  const [deleted, left] = [wanted.length - stored.length, asked - wanted.length];
  const remarks = [
    left > 0 && `${count(wanted.length)} of the ${count(asked)} spectra are drawn, evenly spread.`,
    deleted > 0 && `Left out: ${howMany("spectra", deleted)}, since deleted.`,
  ];
  return { members: stored, remarks: remarks.filter(Boolean) };
}

export const evenly = (items, most) =>
  items.length <= most
    ? items
    : Array.from({ length: most }, (_, i) => items[Math.floor((i * items.length) / most)]);

/** A table's warp acts on √(m/z), or on the channel. */
export function warpOf({ shift, stretch, curvature }, axis) {
  const warped = (t) => t + shift + stretch * t + curvature * t * t;
  return axis === "mz" ? (mz) => Math.max(warped(Math.sqrt(mz)), 0) ** 2 : warped;
}
