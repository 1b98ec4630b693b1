// One piece of work at a time: its progress, its Cancel button, and what went wrong.

import { Problem, watchReadiness } from "./api.js";
import { byId, element, fill } from "./dom.js";
import { plainly } from "./options.js";

let running = null;
let lastWord = null;

let finished = Promise.resolve();

export const isBusy = () => running !== null;

/** Whether leaving would lose something. A review goes on without the page. */
export const isSending = () => Boolean(running?.sending);

/** Ends the work in hand, as when the user has moved on. Unlike Cancel, that undoes nothing. */
export async function stop() {
  running?.abort("moved");
  await finished;
  lastWord?.remove();
}

/** Whether the user really wants this. */
export function isSure(title, text, action) {
  const dialog = byId("sure-dialog");
  fill(byId("sure-title"), title);
  fill(byId("sure-note"), text);
  fill(byId("sure"), action);
  dialog.returnValue = "";
  dialog.showModal();
  return new Promise((resolve) => (dialog.onclose = () => resolve(dialog.returnValue === "yes")));
}

/** For screen readers. */
export function announce(text) {
  byId("spoken").textContent = text;
}

/** Only a new `doing` is read out, since the `detail` changes too often. */
export function showProgress(doing, detail = "", fraction = null) {
  if (byId("doing").textContent !== doing) announce(doing);
  fill(byId("doing"), doing);
  fill(byId("detail"), detail);
  const bar = byId("activity").querySelector("progress");
  if (fraction === null) bar.removeAttribute("value");
  else bar.value = fraction;
}

/** Puts a message under a section's controls, in place of the last one, and moves to it. */
export function say(section, look, ...content) {
  lastWord?.remove();
  lastWord = element("div", { class: look, role: "alert", tabindex: -1 }, content);
  section.querySelector(".work").after(lastWord);
  lastWord.focus();
}

const LOST_SALES = "The server no longer has these sales. Send the files again.";
/** The server's own words for these name routes and settings. */
const IN_OUR_WORDS = {
  404: "The server no longer has this. It has been deleted, or was a review that has expired.",
  413: "That is more than this server takes at once. Send a shorter period, or ask whoever runs it to allow more.",
};

function setBusy(controller) {
  running = controller;
  byId("activity").hidden = !controller;
  for (const part of document.querySelectorAll(".work")) part.inert = Boolean(controller);
}

/** `work` takes a signal that Cancel aborts, and may give the element to move to afterwards.
 * The `words` say what it is `doing`, that it `failed`, and by status what a refusal means here. */
export async function perform(section, words, work) {
  if (running) return;
  const { doing, failed, sending } = words;
  let end;
  finished = new Promise((resolve) => (end = resolve));
  const origin = document.activeElement;
  const controller = Object.assign(new AbortController(), { sending });
  lastWord?.remove();
  section.querySelector(".work").after(byId("activity"));
  fill(byId("doing"));
  showProgress(doing);
  setBusy(controller);
  byId("cancel").onclick = () => controller.abort();
  byId("activity").focus();
  watchReadiness();
  try {
    const next = await work(controller.signal);
    setBusy(null);
    (next ?? origin).focus({ preventScroll: Boolean(next) });
    next?.scrollIntoView({ block: "start" });
  } catch (error) {
    setBusy(null);
    announce("");
    const again = element("button", { onclick: () => perform(section, words, work) }, "Try again");
    if (controller.signal.reason === "moved") return;
    if (controller.signal.aborted) return say(section, "remark", "Cancelled.");
    const inVain = [404, 409, 413, 422].includes(error.status); // to try the same again
    const reasons = (error.errors ?? [{ detail: error.message }]).map(
      ({ pointer, detail }) =>
        (pointer === "/dataset_id" && error.status === 404 ? LOST_SALES : words[error.status]) ??
        IN_OUR_WORDS[error.status] ??
        detail,
    );
    say(
      section,
      "error",
      element("p", {}, element("b", {}, failed)),
      reasons.map((reason) => element("p", {}, plainly(reason))),
      !inVain && element("p", { class: "row" }, again),
    );
    if (!(error instanceof Problem)) console.error(error);
  } finally {
    end();
  }
}
