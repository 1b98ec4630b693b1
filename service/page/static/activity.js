// One piece of work at a time: its progress, its Cancel button, and what went wrong.

import { Problem, watchReadiness } from "./api.js";
import { byId, element, fill } from "./dom.js";
import { plainly } from "./options.js";

let running = null;
let lastWord = null;

export const isBusy = () => running !== null;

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

const lost = (pointer) =>
  pointer === "/dataset_id"
    ? "The server no longer has your sales. Choose the files again."
    : "The server no longer has this review. Run it again.";

function setBusy(controller) {
  running = controller;
  byId("activity").hidden = !controller;
  for (const part of document.querySelectorAll(".work")) part.inert = Boolean(controller);
}

/** `work` takes a signal that Cancel aborts, and may give the element to move to afterwards. */
export async function perform(section, { doing, failed }, work) {
  if (running) return;
  const origin = document.activeElement;
  const controller = new AbortController();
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
    const again = element(
      "button",
      { onclick: () => perform(section, { doing, failed }, work) },
      "Try again",
    );
    if (controller.signal.aborted) return say(section, "remark", "Cancelled.");
    const inVain = [404, 413, 422].includes(error.status); // to try the same again
    const reasons = (error.errors ?? [{ detail: error.message }]).map(({ pointer, detail }) =>
      error.status === 404 ? lost(pointer) : detail,
    );
    say(
      section,
      "error",
      element("p", {}, element("b", {}, failed)),
      reasons.map((reason) => element("p", {}, plainly(reason))),
      !inVain && element("p", { class: "row" }, again),
    );
    if (!(error instanceof Problem)) console.error(error);
  }
}
