// A spectrum's peak lists, of which one is current.

import { currentState, go, pathWith } from "../../address.js";
import { patch } from "../../api.js";
import { created, dataTable, number, prose, text } from "../../data-table.js";
import { button, card, el, hint, link } from "../../dom.js";
import { count, moment } from "../../format.js";
import { askToDelete } from "../../stored/deleting.js";
import { askToRename } from "../../stored/editing.js";
import { nameLink } from "../../stored/names.js";
import { reporting } from "../../tray.js";

const ABOUT =
  "Picking, calibrating and assigning each add a list. Searches and new jobs use the current one.";

const pathOf = ({ spectrum_id: id }, list) =>
  pathWith(`spectra/${id}`, { ...currentState(), list });
const action = (name, act) => [button(name, reporting(act), { className: "plain" }), " "];

async function makeCurrent(list) {
  await patch(`spectra/${list.spectrum_id}`, { peak_list_id: list.id });
  go(pathOf(list, null));
}

export const earlierListNote = (list) =>
  el(
    "p.note.bar",
    el("span.grow", `This peak list, of ${moment(list.created_at)}, is not the current one.`),
    button(
      "Make current",
      reporting(() => makeCurrent(list)),
    ),
    link(pathOf(list, null), "Show the current list"),
  );

export function historyCard(lists, shown) {
  const name = (list) => [
    list.id === shown.id
      ? el("strong", list.name)
      : link(pathOf(list, list.current ? null : list.id), list.name),
    list.current && [" ", el("span.badge.succeeded", "current")],
  ];
  const actions = (list) => [
    !list.current && action("Make current", () => makeCurrent(list)),
    action("Rename…", () => askToRename("peak-lists", [list])),
    !list.current && action("Delete…", () => askToDelete("peak-lists", [list])),
  ];
  const columns = [
    prose("Name", (list) => list.name, name),
    number("Peaks", (list) => list.peaks, count),
    text("Picker", (list) => list.method),
    prose("Calibration", null, ({ calibration_id: id }) =>
      id ? nameLink("calibrations", id) : "none",
    ),
    text("Ions", (list) => (list.assigned ? "assigned" : "")),
    created,
    { ...text("", null, actions), style: "actions" },
  ];
  return card("Peak lists", null, dataTable(columns, lists), hint(ABOUT));
}
