// The project's jobs, whoever started them, kept up to date; and the files that were uploaded.

import { created, number, prose, text } from "../data-table.js";
import { bar, heading, hint, link, select, warnings } from "../dom.js";
import { downloadButton } from "../downloads.js";
import {
  cancelButton,
  isActive,
  pathOf,
  progressOf,
  remarksOf,
  statusOf,
  summaryOf,
} from "../jobs.js";
import { listing } from "../listing.js";

const REFRESH_MS = 1500;
const PAGE = 100; // a job comes with its whole result
const STATUSES = ["queued", "running", "succeeded", "failed", "cancelled"];

export const SECTIONS = [
  { path: "jobs", title: "Jobs", all: jobList },
  { path: "uploads", title: "Files", all: uploadList },
];

async function jobList() {
  const columns = [
    text("Status", (job) => job.status, statusOf),
    prose("Outcome", null, outcome),
    number("Seconds", secondsOf),
    created,
  ];
  const status = select([["", "any status"], ...STATUSES.map((name) => [name, name])]);
  const list = await listing(
    "jobs",
    columns,
    "No jobs yet. Every upload and analysis appears here.",
    {
      filters: [Object.assign(status, { name: "status", ariaLabel: "Status" })],
      query: (state) => ({ status: state.status || null, limit: PAGE }),
      pathOf: () => null,
    },
  );

  async function keepRefreshing() {
    if (!list.isConnected) return;
    if (!document.hidden) await list.refresh((job) => [job.id, job.name, job.status, job.progress]);
    setTimeout(keepRefreshing, REFRESH_MS);
  }

  setTimeout(keepRefreshing, REFRESH_MS);
  return [heading("Jobs"), list];
}

function outcome(job) {
  if (isActive(job)) {
    return bar(
      job.waiting_for.length ? hint("Waits for another job") : progressOf(job),
      cancelButton(job),
    );
  }
  if (job.result) return [link(pathOf(job), summaryOf(job)), warnings(remarksOf(job))];
  return job.error?.detail;
}

function secondsOf({ started_at: start, finished_at: end }) {
  return start && end ? (new Date(end) - new Date(start)) / 1000 : null;
}

async function uploadList() {
  const columns = [
    number("Size (MB)", (row) => row.size / 1e6),
    created,
    {
      ...text("", null, (row) => downloadButton("File", `uploads/${row.id}/file`)),
      style: "actions",
    },
  ];
  const nothing = "No files yet. Each upload is kept here as it was sent.";
  return [
    heading("Uploaded files"),
    await listing("uploads", columns, nothing, { pathOf: () => null }),
  ];
}
