// The project's newest jobs, whoever started them, kept up to date.

import { get } from "../api.js";
import { created, dataTable, number, prose, text } from "../data-table.js";
import { bar, el, heading, labelled, latestOnly, link, select, warnings } from "../dom.js";
import {
  cancelButton,
  isActive,
  pathOf,
  progressOf,
  remarksOf,
  statusOf,
  summaryOf,
  titleOf,
} from "../jobs.js";

const REFRESH_MS = 1500;
const NEWEST = 100;
const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];
const COLUMNS = [
  text("Job", (job) => titleOf(job.kind)),
  text("Status", (job) => job.status, statusOf),
  prose("Outcome", null, outcome),
  number("Seconds", secondsOf),
  created,
  text("Id", (job) => job.id),
];

export async function jobList() {
  const problem = el("div");
  const load = latestOnly(problem);
  const status = select([["", "any"], ...STATUSES.map((name) => [name, name])], () =>
    load(refresh),
  );
  const table = dataTable(COLUMNS, [], {
    nothing: "No such jobs. Every upload and analysis appears here.",
  });
  let shown;

  async function refresh(signal) {
    const { items } = await get(
      "jobs",
      { status: status.value || null, limit: NEWEST },
      { signal },
    );
    const state = JSON.stringify(items.map((job) => [job.id, job.status, job.progress]));
    if (state !== shown) table.setRows(items);
    shown = state;
  }

  async function keepRefreshing() {
    if (!table.isConnected) return;
    if (!document.hidden) await load(refresh);
    setTimeout(keepRefreshing, REFRESH_MS);
  }

  await refresh();
  setTimeout(keepRefreshing, REFRESH_MS);
  const title = heading("Jobs", labelled(`The newest ${NEWEST} with status`, status));
  return [title, problem, el("section.card", table)];
}

function outcome(job) {
  if (isActive(job)) return bar(el("span", progressOf(job)), cancelButton(job));
  if (job.result) return [link(pathOf(job), summaryOf(job)), warnings(remarksOf(job))];
  return job.error?.detail;
}

function secondsOf({ started_at: start, finished_at: end }) {
  return start && end ? (new Date(end) - new Date(start)) / 1000 : null;
}
