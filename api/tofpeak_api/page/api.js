// Calls to the service. The key travels only in a header.

import { currentKey } from "./frame/key.js";

const UNREACHABLE = "The service cannot be reached. Check that it is running, then try again.";

const authorization = () => `Bearer ${currentKey()}`;

function address(path, query = {}) {
  const given = Object.entries(query).filter(([, value]) => value != null);
  const text = (value) => (typeof value === "object" ? JSON.stringify(value) : value);
  return `v1/${path}?${new URLSearchParams(given.map(([name, value]) => [name, text(value)]))}`;
}

function problem(status, body) {
  let detail = `The service answered with status ${status}. Try again in a moment.`;
  try {
    detail = JSON.parse(body).detail ?? detail;
  } catch {
    // A proxy's own error page says nothing more than the status.
  }
  return Object.assign(new Error(detail), { status });
}

async function call(url, options = {}) {
  const headers = { Authorization: authorization(), ...options.headers };
  const reply = await fetch(url, { ...options, headers }).catch(() => {
    throw new Error(UNREACHABLE);
  });
  if (!reply.ok) throw problem(reply.status, await reply.text());
  return reply;
}

export const get = async (path, query, options) =>
  (await call(address(path, query), options)).json();

async function send(method, path, body) {
  const headers = { "Content-Type": "application/json" };
  return (await call(address(path), { method, headers, body: JSON.stringify(body) })).json();
}

export const post = (path, body) => send("POST", path, body);
export const patch = (path, body) => send("PATCH", path, body);
export const remove = (path, query) => call(address(path, query), { method: "DELETE" });

const AT_ONCE = 4; // of a browser's six connections, so that the page still answers

/** `Promise.all` over a task for each item, a few at a time. After a failure no more are begun. */
export async function forEachOf(items, task, onProgress) {
  const [results, waiting] = [[], [...items.entries()].reverse()];
  async function work() {
    try {
      while (waiting.length) {
        const [place, item] = waiting.pop();
        results[place] = await task(item);
        onProgress?.(place / items.length);
      }
    } finally {
      waiting.length = 0;
    }
  }
  const ends = await Promise.allSettled(Array.from({ length: AT_ONCE }, work));
  const failed = ends.find((end) => end.status === "rejected");
  if (failed) throw failed.reason;
  return results;
}

/** The first page, with the items of later ones until there are `most`. */
export async function getAll(path, query = {}, most = Infinity) {
  const whole = await get(path, { ...query, limit: 1000 });
  while (whole.next && whole.items.length < most) {
    const page = await get(path, { ...query, limit: 1000, cursor: whole.next });
    whole.items.push(...page.items);
    whole.next = page.next;
  }
  return whole;
}

export async function getFile(path, query) {
  const reply = await call(address(path, query));
  const name = /filename\*=UTF-8''(.+)/.exec(reply.headers.get("Content-Disposition"))?.[1];
  return { blob: await reply.blob(), name: name && decodeURIComponent(name) };
}

export const getSchemas = async () =>
  (await (await call("openapi.json")).json()).components.schemas;

/**
 * Resolves to the job. `parts` are fields too long for the query. Unlike fetch, XMLHttpRequest
 * tells how much has been sent.
 */
export function postFiles(path, files, { query, parts, onProgress, signal }) {
  const [form, request] = [new FormData(), new XMLHttpRequest()];
  for (const [name, value] of Object.entries(parts))
    if (value) form.append(name, JSON.stringify(value));
  for (const file of files) form.append("file", file);
  return new Promise((resolve, reject) => {
    request.open("POST", address(path, query));
    request.setRequestHeader("Authorization", authorization());
    request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onerror = () => reject(new Error(UNREACHABLE));
    request.onabort = () => reject(new Error("The upload was cancelled."));
    request.onload = () =>
      request.status < 300
        ? resolve(JSON.parse(request.responseText))
        : reject(problem(request.status, request.responseText));
    signal.onabort = () => request.abort();
    request.send(form);
  });
}
