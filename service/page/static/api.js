// Calls to the public API: the key, and waiting for a server that is starting, busy or away.
// Addresses are relative to the page, so a path prefix needs no setting here.

import { byId } from "./dom.js";

const RETRY_MS = 2000;
const AWAY = "The server cannot be reached. This page keeps trying, and goes on when it is back.";
const BUSY = "The server is busy with other work. This page goes on as soon as there is room.";
const NOT_READY =
  "The server is starting or cannot work just now, which can take a few minutes. This page keeps trying.";

let key = "";
let watching = null;

/** A problem as the API states one: `status`, `detail`, `columns`, `questions`, and some `errors`. */
export class Problem extends Error {
  constructor(fields) {
    super(fields.detail);
    Object.assign(this, { columns: [], questions: [] }, fields);
    if (!this.errors?.length) this.errors = [{ pointer: "", detail: fields.detail }];
  }
}

export function pause(milliseconds, signal) {
  return new Promise((resolve) => setTimeout(resolve, milliseconds)).then(() =>
    signal?.throwIfAborted(),
  );
}

function sayOfServer(text) {
  if (byId("server").textContent !== text) byId("server").textContent = text;
}

const needsKey = (path) => path.startsWith("v1/");
const authorization = () => (key ? { Authorization: `Bearer ${key}` } : {});

function askForKey() {
  const dialog = byId("key-dialog");
  byId("key-note").textContent = key
    ? "That key was not accepted. Check it, and try again."
    : "Whoever runs the server can give you one. This page forgets it when you leave.";
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve, reject) => {
    dialog.onclose = () => {
      const typed = byId("key").value.trim();
      byId("key").value = "";
      if (dialog.returnValue === "use") resolve((key = typed));
      else reject(new Problem({ status: 401, detail: "This server does nothing without a key." }));
    };
  });
}

/** One try. The status is 0 if no answer came. Unlike `fetch`, this can follow an upload. */
function send(path, { method = "GET", headers, body, signal, onProgress }) {
  signal?.throwIfAborted();
  return new Promise((resolve, reject) => {
    const request = new XMLHttpRequest();
    const abort = () => request.abort();
    request.open(method, path);
    request.responseType = "blob";
    const all = { ...headers, ...(needsKey(path) && authorization()) };
    for (const [name, value] of Object.entries(all)) request.setRequestHeader(name, value);
    if (onProgress) request.upload.onprogress = (event) => onProgress(event.loaded / event.total);
    request.onloadend = () => {
      signal?.removeEventListener("abort", abort);
      if (signal?.aborted) reject(signal.reason);
      else resolve({ status: request.status, content: request.response });
    };
    signal?.addEventListener("abort", abort);
    request.send(body);
  });
}

/** A proxy answers in words of its own, if any. */
async function problemOf({ status, content }) {
  if (content?.type === "application/problem+json") return new Problem(await parsed(content));
  const away = [0, 502, 503, 504].includes(status);
  let detail = `The server answered with error ${status}.`;
  if (away)
    detail = "The connection broke off. The server may be away, or the files larger than it takes.";
  return new Problem({ status, detail, away });
}

export const parsed = async (content) => JSON.parse(await content.text());

/** The answer's content. With `once`, a broken connection is an error: it may break every time.
 * With `unasked`, so is the lack of a key. */
export async function call(path, options = {}) {
  let waited = false;
  try {
    for (;;) {
      const answer = await send(path, options);
      if (answer.status >= 200 && answer.status < 300) return answer.content;
      const problem = await problemOf(answer);
      if (problem.status === 401 && needsKey(path) && !options.unasked) {
        await askForKey();
        continue;
      }
      if (problem.away ? options.once : ![429, 503].includes(problem.status)) throw problem;
      sayOfServer(problem.away ? AWAY : problem.status === 429 ? BUSY : NOT_READY);
      waited = true;
      await pause(RETRY_MS, options.signal);
    }
  } finally {
    if (waited) sayOfServer("");
  }
}

export const get = async (path, signal) => parsed(await call(path, { signal }));

export const post = (path, body, headers, signal) =>
  call(path, {
    method: "POST",
    headers: { "Content-Type": "application/json", ...headers },
    body: JSON.stringify(body),
    signal,
  });

/** Makes a dataset of the files, or adds them `to` one. */
export async function upload(files, options, to, signal, onProgress) {
  // A small call first, so that a large file is not sent only to learn that a key is needed.
  await get("v1/datasets?limit=1", signal);
  const body = new FormData();
  for (const [name, value] of options.fields()) body.append(name, value);
  for (const file of files) body.append("file", file);
  const path = to ? `v1/datasets/${to}/files` : "v1/datasets";
  return parsed(await call(path, { method: "POST", body, signal, onProgress, once: true }));
}

export const remove = (path, signal) => call(path, { method: "DELETE", signal });

/** Says so for as long as the server is not ready. Nothing waits on this: a proxy may hide it. */
export function watchReadiness() {
  watching ??= call("health/ready")
    .catch(() => {})
    .finally(() => (watching = null));
}
