// The form for changing how the files are read: each column's purpose, labels, and the rest.

import {
  counted,
  disclosure,
  element,
  fill,
  labelled,
  money,
  named,
  note,
  onSubmit,
  picker,
} from "./dom.js";
import { CONTROLS, PURPOSES, SETTINGS } from "./options.js";

/** Purposes that the page shows, and does not offer. */
const FOUND_ONLY = {
  line: "Line number",
  order_net: "The order after discounts",
  order_gross: "The order before discounts",
};
const UNUSED = "ignore_columns";
const FILTER = ["found", "Says which rows count"];
const AUTOMATIC = ["", "Work it out for me"];
const MOST_COLUMNS_IN_SIGHT = 12;
const MOST_SUGGESTED_LABELS = 30;

const field = (title, control) => element("div", {}, labelled(title, control));
const fields = (children) => element("div", { class: "fields" }, children);

/** What a column's list shows at first: an option, or a [value, text] of its own. */
function currentUse(column, reading, options) {
  const asked = options.about(column);
  if (!reading) return asked === "only" ? FILTER : [asked ?? ""];
  const purpose = Object.keys(reading.columns).find((key) => reading.columns[key] === column);
  if (purpose in PURPOSES) return [`${purpose}_column`];
  if (purpose) return ["found", FOUND_ONLY[purpose] ?? PURPOSES[purpose.split(" ")[0]] ?? purpose];
  if (reading.brand_price_columns.includes(column)) return ["found", "Price of one brand"];
  if (asked === "only" || Object.hasOwn(reading.filter_columns, column)) return FILTER;
  return [asked ?? UNUSED];
}

/**
 * A purpose has one column, and the money comes from a price or a total. A column that loses its
 * purpose gets it back once that is free, since arrow keys pass through every entry on their way.
 */
function makeRoom(changed, lists) {
  const place = (option) => option.replace("amount", "price");
  const holders = (option) => lists.filter(({ list }) => place(list.value) === place(option));
  changed.lost = null;
  for (const other of changed.list.value.endsWith("_column") ? holders(changed.list.value) : []) {
    if (other === changed) continue;
    other.lost = other.list.value;
    other.list.value = UNUSED;
  }
  for (const other of lists.filter(({ lost }) => lost && !holders(lost).length)) {
    other.list.value = other.lost;
    other.lost = null;
  }
}

function columnLists(columns, reading, options) {
  const purposes = Object.entries(PURPOSES).map(([purpose, title]) => [`${purpose}_column`, title]);
  const lists = columns.map((column) => {
    const [was, text] = currentUse(column, reading, options);
    const own = text ? [[was, text]] : was ? [] : [AUTOMATIC];
    return { column, was, list: picker([...own, ...purposes, [UNUSED, "Not used"]], was) };
  });
  for (const changed of lists) changed.list.onchange = () => makeRoom(changed, lists);
  return lists;
}

function labelChoices(dataset) {
  const fees = Object.entries(dataset.money?.not_product_labels ?? {}).map(([label, sum]) => {
    const box = element("input", { type: "checkbox", value: label });
    return {
      box,
      node: element(
        "li",
        {},
        element("label", {}, box, " ", named(label), ` (${money(sum)}) is a product`),
      ),
    };
  });
  const names = dataset.products.length ? dataset.products.map(({ name }) => name) : dataset.brands;
  const suggestions = element("datalist", { id: "labels" });
  const typed = element("input", {
    list: "labels",
    autocomplete: "off",
    placeholder: "Start typing its name",
  });
  const suggest = () => {
    const wanted = typed.value.toLowerCase();
    const found = names.filter((name) => name.toLowerCase().includes(wanted));
    fill(
      suggestions,
      found.slice(0, MOST_SUGGESTED_LABELS).map((value) => element("option", { value })),
    );
  };
  typed.oninput = typed.onfocus = suggest;
  return {
    node: disclosure(
      "What counts as a product",
      fees.length > 0
        ? [
            note("These were left out as shipping, fees or the like. Tick any that you sell."),
            element(
              "ul",
              { class: "plain" },
              fees.map(({ node }) => node),
            ),
          ]
        : note("Nothing was left out as shipping, a fee or the like."),
      element("div", { class: "row" }, labelled("This is not a product", typed), suggestions),
    ),
    pairs: () => [
      ...fees.filter(({ box }) => box.checked).map(({ box }) => ["products", box.value]),
      ...(typed.value.trim() ? [["not_products", typed.value]] : []),
    ],
  };
}

function choicesMade(options, read) {
  const items = options.undoings().map(([words, without]) => {
    const undo = {
      type: "button",
      class: "small",
      "aria-label": `Undo: ${words}`,
      onclick: () => read(without),
    };
    return element("li", {}, element("button", undo, "Undo"), " ", words);
  });
  return (
    items.length > 0 && [
      element("h3", {}, "What you have chosen"),
      element("ul", { class: "plain" }, items),
    ]
  );
}

/**
 * Fills the form. `dataset` is null for a refused file; `read` takes the new options.
 * This gives a function for the options as the form then has them.
 */
export function showSettings(form, { columns, dataset, options, several }, read) {
  const lists = columnLists(columns, dataset?.reading, options);
  const labels = dataset && labelChoices(dataset);
  const others = Object.entries(SETTINGS).map(([option, { title, values }]) => ({
    option,
    title,
    list: picker([AUTOMATIC, ...Object.entries(values)], options.get(option) ?? ""),
  }));

  const typed = ["no_customer", "no_purchase", "sheet"].map((option) => ({
    option,
    box: element("input", { autocomplete: "off", value: options.get(option) ?? "" }),
  }));

  function chosen() {
    let next = options.with(...(labels?.pairs() ?? []));
    for (const { column, was, list } of lists.filter(
      (each) => each.list.value !== each.was && !each.lost,
    )) {
      next = list.value ? next.with([list.value, column]) : next.without(was, column);
    }
    for (const { option, list } of others) {
      if (list.value === (options.get(option) ?? "")) continue;
      next = list.value
        ? next.with([option, list.value])
        : next.without(option, options.get(option));
    }
    for (const { option, box } of typed.filter(({ box }) => box.value !== box.defaultValue)) {
      next = next.without(option, box.defaultValue);
      if (box.value.trim()) next = next.with([option, box.value]);
    }
    return next;
  }

  const grid = (some) => fields(some.map(({ column, list }) => field(named(column), list)));
  const tucked =
    lists.length > MOST_COLUMNS_IN_SIGHT ? lists.filter(({ was }) => was === UNUSED) : [];
  const inSight = [
    several &&
      dataset &&
      note(
        "These are the first file’s columns. A choice holds for every file that has the column.",
      ),
    grid(lists.filter((each) => !tucked.includes(each))),
  ];
  const pending = element(
    "p",
    { class: "buttons", id: "pending", hidden: true },
    element("button", { class: "main" }, "Read again with these changes"),
    element("button", { type: "reset" }, "Discard them"),
  );
  fill(
    form,
    lists.length > 0 &&
      (dataset
        ? [element("h3", {}, "Which column is what"), inSight]
        : disclosure("Say which column is what", inSight)),
    tucked.length > 0 && disclosure(`${counted(tucked.length, "column")} not used`, grid(tucked)),
    labels?.node,
    lists.length > 0 &&
      disclosure(
        "Dates, decimals, discounts and duplicates",
        fields([
          others.map(({ title, list }) => field(title, list)),
          typed.map(({ option, box }) => field(CONTROLS[option], box)),
        ]),
      ),
    pending,
    choicesMade(options, read),
  );
  form.onchange = form.oninput = () =>
    (pending.hidden = String(chosen().pairs) === String(options.pairs));
  form.onreset = () => {
    pending.hidden = true;
    for (const each of lists) each.lost = null;
    form.querySelector("select")?.focus();
  };
  onSubmit(form, () => read(chosen()));
  return chosen;
}
