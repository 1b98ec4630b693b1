// The list of products, to search and sort, and to keep or drop one.
//
// A store's list has tens of thousands of rows, so only those near the window exist as elements.
// All rows are equally high, and an empty one above and below stands for the rest.

import { byId, counted, day, element, fill, money, named, onSubmit, quoted, whole } from "./dom.js";

const ROW_PIXELS = 54; // as in page.css
const SPARE_ROWS = 12; // beyond each edge, so that an arrow key and a quick scroll find rows there
const VIEWS = {
  delisted: ["To delist", (each) => each.state === "delisted"],
  gone: ["Stopped selling: check these", (each) => each.state === "gone"],
  selected: ["Those that stay", (each) => each.state === "selected"],
  ruled: ["Kept or dropped by you", (each) => chosen.has(each.label) || asked.has(each.label)],
  all: ["All products", () => true],
};
const STATES = { selected: "Stays", gone: "Has stopped selling" };
const amount = (value) => (value === undefined || value === null ? "" : money(value));
const line = (main, remark) => [
  element("span", {}, main),
  element("span", { class: "note" }, remark),
];
const inFull = (text) => Object.assign(named(text ?? ""), { title: text ?? "" });

/** Each column's title, the field that it sorts by, its cell, and whether it is a number. */
const COLUMNS = [
  [
    "Product",
    "name",
    (each) => line(inFull(each.name), each.code !== each.name && inFull(each.code)),
  ],
  ["Category, supplier", "category", (each) => line(inFull(each.category), inFull(each.supplier))],
  ["Last 12 months", "year_sales", (each) => amount(each.year_sales), true],
  ["Last sale", "last_sold", (each) => day(each.last_sold ?? null), true],
  [
    "Stores",
    "store_count",
    (each) => element("span", { title: each.stores?.join(", ") ?? "" }, each.store_count),
    true,
  ],
  ["Expected loss", "loss", (each) => amount(each.loss), true],
  ["Why", "reason", (each) => element("span", { class: "why", title: each.reason }, each.reason)],
];
const collator = new Intl.Collator("en", { numeric: true });

let products = []; // in the order of the sort
let found = [];
let columns = COLUMNS;
let sort = { field: "loss", falling: true };
let canChange = false;
/** By label, `required` or `excluded`: as the review was `asked`, and as is `chosen` now. */
let asked = new Map();
let chosen = new Map();
let drawn = new Map();

const changed = () =>
  [...new Set([...asked.keys(), ...chosen.keys()])].filter(
    (label) => asked.get(label) !== chosen.get(label),
  );

export const hasChanges = () => changed().length > 0;

/** By code where there is one: a label changes once later sales bring a namesake. */
export function rules() {
  const codes = new Map(products.map(({ label, code }) => [label, code]));
  const under = (rule) =>
    [...chosen].filter(([, own]) => own === rule).map(([label]) => codes.get(label) ?? label);
  return { required: under("required"), excluded: under("excluded") };
}

function showChanges() {
  const count = changed().length;
  byId("changes").hidden = !count;
  fill(
    byId("changed"),
    `You have changed ${counted(count, "product")}. The list and its figures are still those from before.`,
  );
}

function ruleButton(product) {
  const [rule, word] = product.state === "selected" ? ["excluded", "Drop"] : ["required", "Keep"];
  const button = element("button", { class: "small", tabindex: -1 });
  const show = () => {
    const own = chosen.get(product.label);
    const text = own ? `Undo ${own === "required" ? "keep" : "drop"}` : word;
    fill(button, text).classList.toggle("main", Boolean(own));
    button.setAttribute("aria-label", `${text} ${quoted(product.label)}`);
  };
  button.onclick = () => {
    if (!chosen.delete(product.label)) chosen.set(product.label, rule);
    show();
    showChanges();
  };
  show();
  return button;
}

const rowOf = (product, at) =>
  element(
    "tr",
    { "aria-rowindex": at + 2 },
    columns.map(([, , cell, isNumber], place) =>
      element(
        place ? "td" : "th",
        { scope: !place && "row", class: isNumber ? "figure" : false },
        cell(product),
      ),
    ),
    canChange && element("td", { class: "action" }, ruleButton(product)),
  );

/** Rows that stay in the window stay the same elements, so that the focus stays too. */
function draw() {
  const list = byId("list");
  const body = list.querySelector("tbody");
  const first = Math.max(Math.floor(list.scrollTop / ROW_PIXELS) - SPARE_ROWS, 0);
  const end = Math.min(first + Math.ceil(innerHeight / ROW_PIXELS) + 2 * SPARE_ROWS, found.length);
  for (const [at, made] of drawn) if (at < first || at >= end) (made.remove(), drawn.delete(at));
  let above = body.firstChild;
  for (let at = first; at < end; at++) {
    if (!drawn.has(at)) above.after(drawn.set(at, rowOf(found[at], at)).get(at));
    above = drawn.get(at);
  }
  body.firstChild.style.height = `${first * ROW_PIXELS}px`;
  body.lastChild.style.height = `${(found.length - end) * ROW_PIXELS}px`;
}

function search() {
  const words = byId("wanted").value.toLowerCase().split(/\s+/).filter(Boolean);
  const view = byId("which").value;
  const matching = products.filter(({ text }) => words.every((word) => text.includes(word)));
  found = matching.filter(VIEWS[view][1]);
  const spacer = () => element("tr", { class: "spacer", "aria-hidden": "true" });
  fill(byId("list").querySelector("tbody"), spacer(), spacer());
  byId("list")
    .querySelector("table")
    .setAttribute("aria-rowcount", found.length + 1);
  byId("list").scrollTop = 0;
  drawn = new Map();
  draw();
  const loss = found.reduce((sum, each) => sum + (each.loss ?? 0), 0);
  const elsewhere = words.length ? matching.length - found.length : 0;
  fill(
    byId("tally"),
    counted(found.length, "product"),
    loss !== 0 && `, with an expected loss of ${money(loss)}`,
    ".",
    elsewhere > 0 && ` ${whole(elsewhere)} more match under “${VIEWS.all[0]}”.`,
  );
}

/** Products that lack the field come last, whichever way it runs. */
function sortBy(field, falling) {
  sort = { field, falling };
  const has = (each) => each[field] !== undefined && each[field] !== null;
  const filled = products.filter(has);
  const compare = typeof filled[0]?.[field] === "number" ? (a, b) => a - b : collator.compare;
  filled.sort((one, other) => (falling ? -1 : 1) * compare(one[field], other[field]));
  products = [...filled, ...products.filter((each) => !has(each))];
  columns.forEach(([, own], at) => {
    const heading = byId("list").querySelectorAll("thead th")[at];
    heading.setAttribute(
      "aria-sort",
      own !== field ? "none" : falling ? "descending" : "ascending",
    );
  });
  search();
}

/** The review has a row for each product that goes, and the dataset describes those that stay. */
function productsOf(answer, dataset) {
  const known = new Map(dataset?.products.map((each) => [each.label, each]));
  return answer.categories.flatMap(({ name: category, left_out: leftOut, ...lists }) => {
    const rows = new Map(leftOut.map((each) => [each.brand, each]));
    return ["delisted", "gone", "selected"].flatMap((state) =>
      lists[state].map((label) => {
        const own = rows.get(label) ?? known.get(label) ?? {};
        const name = own.name ?? label;
        return {
          ...own,
          ...{ label, name, category, state },
          store_count: own.stores?.length,
          loss: state === "delisted" ? own.lost_sales : undefined,
          reason: own.reason ?? STATES[state] ?? "",
          text: [label, name, own.code, category, own.subcategory, own.supplier]
            .join(" ")
            .toLowerCase(),
        };
      }),
    );
  });
}

/** With no `dataset` there is nothing to review again, so nothing can be kept or dropped. */
export function showList({ request, answer }, dataset) {
  products = productsOf(answer, dataset);
  canChange = Boolean(dataset);
  const byAnyName = new Map(
    ["name", "code", "label"].flatMap((field) => products.map((each) => [each[field], each.label])),
  );
  const pairs = (rule) =>
    (request[rule] ?? []).map((name) => [byAnyName.get(String(name)) ?? name, rule]);
  asked = new Map([...pairs("required"), ...pairs("excluded")]);
  chosen = new Map(asked);
  columns = COLUMNS.filter(([, field]) => field !== "store_count" || answer.stores?.length > 1);
  const heading = ([title, field, , isNumber]) => {
    const onclick = () => sortBy(field, sort.field === field ? !sort.falling : Boolean(isNumber));
    return element(
      "th",
      { scope: "col", class: `${field}${isNumber ? " figure" : ""}` },
      element("button", { onclick }, title),
    );
  };
  const action = canChange && element("th", { scope: "col", class: "action" }, "Your choice");
  fill(byId("list").querySelector("thead"), element("tr", {}, columns.map(heading), action));
  const entry = ([value, [title, holds]]) =>
    element(
      "option",
      { value },
      value === "ruled" ? title : `${title} (${whole(products.filter(holds).length)})`,
    );
  fill(byId("which"), Object.entries(VIEWS).map(entry));
  byId("wanted").value = "";
  showChanges();
  sortBy(sort.field, sort.falling);
}

/** The arrow keys go from row to row, so that Tab can leave a list of any length. */
function step(event) {
  const by = { ArrowUp: -1, ArrowDown: 1 }[event.key];
  if (!by || !canChange) return;
  event.preventDefault();
  const from = [...drawn].find(([, made]) => made.contains(event.target));
  const to = from ? from[0] + by : Math.ceil(byId("list").scrollTop / ROW_PIXELS);
  drawn.get(to)?.querySelector("button").focus();
  draw();
}

byId("list").onkeydown = step;
byId("list").onscroll = draw;
byId("wanted").oninput = byId("which").onchange = search;
onSubmit(byId("search"), search);
byId("forget").onclick = () => {
  chosen = new Map(asked);
  showChanges();
  search();
  byId("list").focus();
};
