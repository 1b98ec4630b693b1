// The part of the address after the #, which says what is on show.

import { byId } from "./dom.js";

export function here() {
  const [, kind, id, part] = location.hash.match(/^#(sales|review|plan)\/(\w+)(?:\/(\d+))?$/) ?? [];
  return { kind, id, part: part ? Number(part) : null };
}

/** Notes an address for what the caller itself goes on to show. `instead` leaves no way back. */
export function arrive(hash, { instead = false } = {}) {
  if (location.hash === hash) return;
  history[instead ? "replaceState" : "pushState"](null, "", hash || "#");
  byId("home").hidden = !here().kind;
  if (here().kind) byId("saved").hidden = true;
}

export const whenMoved = (act) => addEventListener("hashchange", act);
