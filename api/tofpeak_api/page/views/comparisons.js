// Which peaks differ between classes.

import { get } from "../api.js";
import { created, dataTable, number, prose, text } from "../data-table.js";
import { card, el, facts, heading, hint, link, warnings } from "../dom.js";
import { downloadButton, jsonButton } from "../downloads.js";
import { axisName, classNames, count, percent, significant } from "../format.js";
import { listing } from "../listing.js";
import { GREY, axis, figure, marker, plain } from "../plots/plot.js";

export async function comparisonList() {
  const list = [
    text(
      "Label",
      (row) => row.settings.label,
      (row) => link(`comparisons/${row.id}`, row.settings.label),
    ),
    prose("Classes", (row) => classNames(row).join(", ")),
    number("Peaks that differ", (row) => row.significant, count),
    created,
  ];
  const nothing = "No comparisons yet. Open a table and choose Compare.";
  return [heading("Comparisons"), await listing("comparisons", list, nothing)];
}

export async function comparisonView(id) {
  const made = await get(`comparisons/${id}`);
  const reference = made.settings.reference ?? classNames(made)[0];
  const others = classNames(made).filter((name) => name !== reference);
  const summary = facts({
    Table: link(`tables/${made.inputs[0]}`, "Open"),
    Classes: made.classes.map((each) => `${each.name} (${each.spectra})`).join(", "),
    Reference: reference,
    "Grouped by": made.settings.group ?? "nothing",
    Test: made.paired ? "paired" : "Welch",
    "Peaks that differ": `${count(made.significant)} of ${count(made.items.length)}`,
    "False discovery rate": percent(made.settings.false_discovery_rate),
  });
  const help = hint(
    "Filled marks are peaks that differ among the classes. A ratio of zero or less is not drawn.",
  );
  return [
    heading(
      `Comparison by ${made.settings.label}`,
      downloadButton("CSV", `comparisons/${id}`, { format: "csv" }),
      jsonButton(made),
    ),
    summary,
    warnings(made.warnings),
    card("Volcano plot", null, volcano(made, reference, others), help),
    card(
      "Peaks, with ratios and their 95% intervals",
      null,
      contrastTable(made, reference, others),
    ),
  ];
}

function describeRatio({ ratio, ratio_low: low, ratio_high: high }) {
  if (high == null && low > 0) return `above ${significant(low)}`;
  if (ratio === 0 && high > 0) return `below ${significant(high)}`;
  if (ratio == null) return "–";
  return `${significant(ratio)} (${significant(low)} to ${high == null ? "∞" : significant(high)})`;
}

function contrastTable(made, reference, others) {
  const ratio = (name) =>
    number(
      `${name} / ${reference}`,
      (peak) => peak.classes[name].ratio ?? (peak.classes[name].ratio_low || null),
      (_, peak) => describeRatio(peak.classes[name]),
    );
  const list = [
    number(
      axisName(made.axis),
      (peak) => peak[made.axis],
      (position) => position.toPrecision(7),
    ),
    ...others.map(ratio),
    number(
      "p",
      (peak) => peak.p_value,
      (p) => significant(p, 2),
    ),
    number(
      "q",
      (peak) => peak.q_value,
      (q) => significant(q, 2),
    ),
    made.items.some((peak) => peak.absent_from.length) &&
      prose("Absent from", (peak) => peak.absent_from.join(", ")),
    text("", null, (peak) => peak.significant && el("span.badge.succeeded", "differs")),
  ];
  return dataTable(
    list.filter(Boolean),
    made.items.toSorted((a, b) => (a.p_value ?? 1) - (b.p_value ?? 1)),
  );
}

function volcano(made, reference, others) {
  const traces = others.map((name, i) => {
    const peaks = made.items.filter(
      ({ classes }) => classes[name].ratio > 0 && classes[name].p_value > 0,
    );
    const { symbol } = marker(i);
    return {
      name: plain(name),
      mode: "markers",
      marker: {
        ...marker(i),
        symbol: peaks.map((peak) => (peak.significant ? symbol : `${symbol}-open`)),
      },
      x: peaks.map((peak) => Math.log2(peak.classes[name].ratio)),
      y: peaks.map((peak) => -Math.log10(peak.classes[name].p_value)),
      text: peaks.map((peak) => `${axisName(made.axis)} ${significant(peak[made.axis], 7)}`),
      hoverinfo: "text",
    };
  });
  const xaxis = axis(`log₂ ratio to ${reference}`, { zeroline: true, zerolinecolor: GREY });
  return figure("Volcano plot", traces, { xaxis, yaxis: axis("−log₁₀ p"), showlegend: true });
}
