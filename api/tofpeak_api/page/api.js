// Calls to the service. The key travels only in a header, and lasts as long as the browser's tab.

const KEY = "tofpeak-key";
const UNREACHABLE = "The service cannot be reached. Check that it is running, then try again.";

export const hasKey = () => sessionStorage.getItem(KEY) !== null;
export const setKey = (key) => sessionStorage.setItem(KEY, key);
export const forgetKey = () => sessionStorage.removeItem(KEY);
const authorization = () => `Bearer ${sessionStorage.getItem(KEY)}`;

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

export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  return (
    await call(address(path), { method: "POST", headers, body: JSON.stringify(body) })
  ).json();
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

/** Resolves to the job. Unlike fetch, XMLHttpRequest tells how much has been sent. */
export function postFiles(path, files, query, { onProgress, signal }) {
  const [form, request] = [new FormData(), new XMLHttpRequest()];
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
