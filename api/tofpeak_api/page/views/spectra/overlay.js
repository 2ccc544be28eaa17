// Several spectra in one plot, coloured and averaged by a label. `overlayPath` gives its address.

import { redraw, remember } from "../../address.js";
import { card, checkbox, el, heading, labelled, link, warnings } from "../../dom.js";
import { dataTable, prose } from "../../data-table.js";
import { flatten } from "../../format.js";
import { chooser, swatch } from "../../forms/controls.js";
import { keySelect } from "../../forms/label-fields.js";
import { rankedKeys } from "../../label-keys.js";
import { classMarkers } from "../../plots/class-colours.js";
import { colour } from "../../plots/plot.js";
import { spectraCard } from "../../plots/spectra/overlay.js";
import { howMany } from "../../stored/names.js";
import { loadMembers } from "./overlay-members.js";
import { markerAt, rememberWindow, windowIn } from "./window.js";

const FEW = 6; // spectra, which can be told apart without classes
const LANE_REM = 3;
const LAYOUTS = ["overlaid", "stacked", "mirrored"];
const SHOWN = [
  ["spectra", "each spectrum"],
  ["means", "class means"],
];

export async function overlayView(state) {
  const { members, origin, scales, peaks, remarks, isSample } = await loadMembers(state);
  const keys = rankedKeys(
    members.map((each) => each.metadata),
    { singles: members.length <= FEW },
  );
  const usualKey =
    members.length > FEW && keys[0]?.values.length < members.length ? keys[0].key : "";
  const isKey = (key) => members.some((each) => key in flatten(each.metadata));
  if (state.by && isKey(state.by) && !keys.some(({ key }) => key === state.by)) {
    keys.push({ key: state.by, values: [null], source: 0 });
  }
  const by = keySelect(keys, { none: "spectrum", value: "", onchange: regroup });
  by.value = state.by ? (isKey(state.by) ? state.by : "") : usualKey;
  const show = choice("show", SHOWN, members.length > FEW ? "means" : "spectra");
  const layout = choice(
    "layout",
    LAYOUTS.map((name) => [name, name]),
    "overlaid",
  );
  const scale = choice(
    "scale",
    Object.entries(scales).map(([name, { title }]) => [name, title]),
    Object.keys(scales)[0],
  );
  const subtract = checkbox("Subtract background", state.background !== "kept", (checked) => {
    remember({ background: checked ? null : "kept" });
    update();
  });
  const table = dataTable(MEMBERS, []);

  function choice(name, choices, usual) {
    const first = choices.some(([value]) => value === state[name]) ? state[name] : usual;
    return chooser(choices, first, (value) => {
      remember({ [name]: value });
      update();
    });
  }

  function regroup() {
    remember({ by: by.value || "-" });
    if (isSample) redraw();
    else update();
  }

  function look() {
    const { factorOf, quantity } = scales[scale.value];
    const classOf = (each) => (by.value ? (flatten(each.metadata)[by.value] ?? "no label") : null);
    const markerOf = classMarkers(by.value ? members.map(classOf) : []);
    const series = members.map((each, i) => {
      const group = classOf(each);
      return {
        ...each,
        group,
        factor: factorOf(each),
        colour: by.value ? markerOf(group).color : colour(i),
      };
    });
    series.sort((a, b) => a.group?.localeCompare(b.group, "en", { numeric: true }) ?? 0);
    show.parentElement.hidden = !by.value;
    table.setRows(series);
    return {
      series,
      quantity,
      layout: layout.value,
      means: show.value === "means",
      subtract: subtract.control.checked,
    };
  }

  function update() {
    const now = look();
    makeRoom(now);
    plot.update(now);
  }

  function makeRoom({ series }) {
    const lanes =
      layout.value === "stacked" ? new Set(series.map((each) => each.group ?? each)).size : 0;
    plot.querySelector(".plot").style.minHeight = `${lanes * LANE_REM}rem`;
  }

  const controls = el(
    "div.bar.choices",
    labelled("Colour by", by),
    labelled("Show", show),
    labelled("Layout", layout),
    labelled("Scale", scale),
    subtract,
  );
  const [opening, first] = [windowIn(state), look()];
  const plot = await spectraCard(first.series, {
    ...{ ...first, ...opening, peaks, tall: true, bands: markerAt(opening.at) },
    description: "Overlay of spectra",
    onWindow: rememberWindow,
  });
  makeRoom(first);
  const title = heading(`Overlay of ${howMany("spectra", members.length)}`, origin);
  return [title, warnings(remarks), controls, plot, card("In the plot", null, table)];
}

const MEMBERS = [
  prose(
    "Name",
    (row) => row.name,
    (row) => [
      swatch(row.colour),
      link(`spectra/${row.id}`, row.name),
      " ",
      row.group && el("span.chip", row.group),
    ],
  ),
];
