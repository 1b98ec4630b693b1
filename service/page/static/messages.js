// The API's messages write names in double quotes and options in backticks. This takes them apart.

import { named, visible } from "./dom.js";
import { titleOf } from "./options.js";

const LONGEST_QUOTED = 60; // as in service/text/wording.py

/** A name may hold quotes itself, so it ends only at one that a space or a stop follows. */
const TOKEN = /(?<=^|[\s(])"([^]*?)"(?=$|[\s)]|[.,;:?](?:\s|$))|`([a-z_]+)`/g;

/** Each name or option, with the text `before` it. The last part has only that text. */
export function parts(message) {
  const found = [];
  let end = 0;
  for (const match of message.matchAll(TOKEN)) {
    found.push({ before: message.slice(end, match.index), name: match[1], option: match[2] });
    end = match.index + match[0].length;
  }
  return [...found, { before: message.slice(end) }];
}

/** The one of `names` that a message means, since it cuts long ones short. */
export function among(names, shown) {
  const cut = (name) => `${[...name].slice(0, LONGEST_QUOTED).join("")}…`;
  return names.find((name) => name === shown || (shown?.endsWith("…") && cut(name) === shown));
}

/** A message as sentences, each a list of parts. */
export function sentences(message) {
  const found = [[]];
  for (const part of parts(message)) {
    const pieces = part.before.split(/(?<=[.?] )(?=[A-Z]|$)/);
    if (/[.?] $/.test(part.before)) pieces.push("");
    for (const piece of pieces.slice(0, -1)) {
      found.at(-1).push({ before: piece });
      found.push([]);
    }
    found.at(-1).push({ ...part, before: pieces.at(-1) });
  }
  return found;
}

/** Parts as nodes, in the page's own words for options and fields. */
export const shown = (someParts) =>
  someParts.map(({ before, name, option }) => [
    visible(before)
      .replace("The body is larger", "What was sent is larger")
      .replace("horizon_days", "the days ahead")
      .replace(/raise MARKOV_DRO_\w+/, "ask whoever runs the server to $&"),
    name !== undefined && ["“", named(name), "”"],
    option && `“${titleOf(option)}”`,
  ]);

export const plainly = (message) => shown(parts(message));
