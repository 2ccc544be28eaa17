// A tree of spectra. A branch whose spectra share a class has that class's colour.

import { count, percent } from "../../format.js";
import { GREY, axis, plain } from "../plot.js";
import { LEGEND, classTraces } from "./class-points.js";
import { shortened } from "./ticks.js";

const MOST_NAMED = 40;

/** The traces and the layout. `rows` are the table's, each with its `label`, `text` and `path`. */
export function dendrogramFigure({ merges, order }, rows) {
  const nodes = rows.map((row) => ({ ...row, y: 0 }));
  order.forEach((row, x) => (nodes[row].x = x));
  const leaves = classTraces(order.map((row) => nodes[row]));
  const branches = new Map();
  for (const merge of merges) {
    const [left, right, y] = [nodes[merge.left], nodes[merge.right], merge.distance];
    const label = left.label === right.label ? left.label : null;
    nodes.push({ x: (left.x + right.x) / 2, y, label });
    if (!branches.has(label)) branches.set(label, { x: [], y: [] });
    branches.get(label).x.push(left.x, left.x, right.x, right.x, null);
    branches.get(label).y.push(left.y, y, y, right.y, null);
  }
  const lines = [...branches].map(([label, path]) => {
    const own = label != null && leaves.find((each) => each.name === plain(label));
    const line = { color: own?.marker?.color ?? GREY, width: 1.3 };
    return { ...path, line, mode: "lines", hoverinfo: "skip", showlegend: false };
  });
  const named = order.length <= MOST_NAMED ? order : [];
  const xaxis = axis("", {
    range: [-1, order.length],
    tickvals: [...named.keys()],
    ticktext: named.map((row) => shortened(rows[row].name)),
    showline: false,
    showgrid: false,
  });
  const layout = { xaxis, yaxis: axis("1 − similarity"), ...LEGEND };
  return [[...lines, forks(nodes.slice(rows.length), merges), ...leaves], layout];
}

function forks(nodes, merges) {
  const describe = ({ size, support }) =>
    `${count(size)} spectra${support == null ? "" : `, bootstrap support ${percent(support)}`}`;
  return {
    x: nodes.map((node) => node.x),
    y: nodes.map((node) => node.y),
    text: merges.map(describe),
    ...{
      mode: "markers",
      marker: { opacity: 0, color: GREY },
      hoverinfo: "text",
      showlegend: false,
    },
  };
}
