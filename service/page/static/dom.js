// Building elements. Strings only ever become text nodes, so a name is never read as markup.

export const byId = (id) => document.getElementById(id);

const REORDERING = /[\u202a-\u202e\u2066-\u2069]/g;

/** Spells out the characters that would turn round the text after them. */
export const visible = (text) =>
  text.replace(REORDERING, (mark) => `[U+${mark.charCodeAt(0).toString(16).toUpperCase()}]`);

const present = (children) => children.flat(Infinity).filter((child) => child || child === 0);

/** `attributes` may hold listeners, as `onclick`. Children may be nested, or false for none. */
export function element(tag, attributes, ...children) {
  const made = document.createElement(tag);
  for (const [key, value] of Object.entries(attributes)) {
    if (typeof value === "function") made[key] = value;
    else if (value !== false) made.setAttribute(key, value === true ? "" : value);
  }
  return fill(made, children);
}

export function fill(parent, ...children) {
  parent.replaceChildren(...present(children));
  return parent;
}

/** A name from a file. One in Hebrew or Arabic leaves its neighbours in their places. */
export const named = (name) => element("bdi", {}, visible(name));

/** The same where no element can stand, as in a list to pick from. */
export const quoted = (name) => `“\u2068${visible(name)}\u2069”`;

export const note = (...children) => element("p", { class: "note" }, children);

/** Something in bold, with a quieter remark after it. */
export const captioned = (main, remark) => [
  element("b", {}, main),
  " ",
  element("span", { class: "note" }, remark),
];

export const disclosure = (title, ...children) =>
  element("details", {}, element("summary", {}, title), children);

let lastId = 0;

export const withId = (node) => (node.id ||= `part-${++lastId}`);

export const labelled = (text, control) => [
  element("label", { for: withId(control) }, text),
  control,
];

/** A list of [value, text] to pick from. Its form's `reset` goes back to `chosen`. */
export const picker = (entries, chosen) =>
  element(
    "select",
    {},
    entries.map(([value, text]) => element("option", { value, selected: value === chosen }, text)),
  );

export function onSubmit(form, act) {
  form.onsubmit = (event) => {
    event.preventDefault();
    act();
  };
  return form;
}

export const whole = (number) => number.toLocaleString("en");

export const counted = (count, one, many = `${one}s`) =>
  `${whole(count)} ${count === 1 ? one : many}`;

export const money = (amount) =>
  amount
    .toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 })
    .replace("-", "−");

export const rounded = (amount) =>
  Math.abs(amount) < 1000 ? money(amount) : whole(Math.round(amount));

export const percent = (share) =>
  share.toLocaleString("en", { style: "percent", maximumSignificantDigits: share < 0.1 ? 2 : 3 });

/** A date, or the log's own number for a day. */
export const day = (when) =>
  typeof when === "string"
    ? new Date(when.slice(0, 10)).toLocaleDateString("en-GB", {
        dateStyle: "medium",
        timeZone: "UTC",
      })
    : when === null
      ? ""
      : `day ${whole(when)}`;

/** Pairs of a figure and its words. */
export const tiles = (figures) =>
  element(
    "div",
    { class: "tiles" },
    figures.map(([figure, words]) => element("p", { class: "tile" }, captioned(figure, words))),
  );

export const row = (title, ...cells) =>
  element(
    "tr",
    {},
    element("th", { scope: "row" }, title),
    cells.map((cell) => element("td", {}, cell)),
  );

export const table = (titles, rows) =>
  element(
    "div",
    { class: "scroll", tabindex: 0 },
    element(
      "table",
      {},
      element(
        "thead",
        {},
        element(
          "tr",
          {},
          titles.map((title) => element("th", { scope: "col" }, title)),
        ),
      ),
      element("tbody", {}, rows),
    ),
  );

const SECONDS_TO_SAVE = 60; // a browser does not say when it has finished with a download

export function download(content, name) {
  const address = URL.createObjectURL(content);
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), SECONDS_TO_SAVE * 1000);
}
