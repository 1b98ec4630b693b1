// How the files were read: the figures, the doubts, and the statement of money. Or why they were not.

import {
  captioned,
  counted,
  disclosure,
  element,
  money,
  named,
  note,
  onSubmit,
  whole,
  withId,
} from "./dom.js";
import { doubt } from "./doubts.js";
import { plainly } from "./messages.js";

/** A store review takes each category apart. That it needs dates is said by `lacking`. */
const BESIDE_THE_POINT = ["several_categories", "many_brands", "no_time_column"];

const NO_CATEGORY =
  "No column was recognised as the category, so all products count as one. If a column names it, set `category_column`.";

/** Each step of the statement, and the sign with which it is added. */
const MONEY_STEPS = [
  ["left_out", -1, "Rows that are no sale"],
  ["duplicates", -1, "Duplicates"],
  ["not_products", -1, "Shipping, fees and the like"],
  ["refund_rows", -1, "Rows of refunds, set aside"],
  ["discounts", -1, "Discounts"],
  ["refunds", -1, "Refunds, taken off their purchases"],
  ["unpriced", 1, "Lines with no price, at their product’s average"],
];
const LEFT_OUT = {
  empty: "Empty",
  repeated_header: "The column names again",
  other_category: "Other categories",
  other_values: "Outside the rows that you chose",
  no_purchase: "Visits with no purchase",
  not_bought: "Cancelled, or not bought",
  no_customer: "No customer",
  no_brand: "No product",
  no_time: "No date",
  returns: "Returns and refunds",
  zero_quantity: "A quantity of 0",
  duplicates: "Duplicates",
  not_products: "Shipping, fees and the like",
  stray_dates: "Dated far from all others",
  refunded: "Refunded in full",
};

const row = (title, ...cells) =>
  element(
    "tr",
    {},
    element("th", { scope: "row" }, title),
    cells.map((cell) => element("td", {}, cell)),
  );

function statement(title, rows, remarks) {
  const heading = element("h3", {}, title);
  rows.at(-1).className = "sum";
  const table = element(
    "table",
    { "aria-labelledby": withId(heading) },
    element("tbody", {}, rows),
  );
  return element("div", {}, heading, table, remarks);
}

function moneyStatement(sums) {
  const steps = MONEY_STEPS.filter(([field]) => sums[field]).map(([field, sign, title]) =>
    row(title, (sign * sums[field] > 0 ? "+" : "") + money(sign * sums[field])),
  );
  const unused = sums.unused_columns.map((column, at) => [at > 0 && ", ", named(column)]);
  return statement(
    "The money",
    [
      row(["Your own sum of ", plainly(sums.basis)], money(sums.file_total)),
      steps,
      row("Sales used", money(sums.used)),
    ].flat(),
    [
      note("Check this against your till: every figure of the review rests on it."),
      sums.refunds_beyond_sales !== 0 &&
        note(`Refunds of ${money(sums.refunds_beyond_sales)} found no sales to undo.`),
      sums.repeated_lines !== 0 &&
        note(
          `${money(sums.repeated_lines)} is on lines that repeat another of the same order. They were counted.`,
        ),
      unused.length > 0 && note("Columns of numbers that were not used: ", unused, "."),
    ],
  );
}

function rowStatement(dataset) {
  const reasons = Object.entries(dataset.left_out).filter(([, count]) => count);
  const steps = reasons.map(([reason, count]) =>
    row(LEFT_OUT[reason] ?? reason.replaceAll("_", " "), `−${whole(count)}`),
  );
  const rows = [
    row("Rows that you sent", whole(dataset.rows)),
    ...steps,
    row("Rows used", whole(dataset.rows_used)),
  ];
  return statement("The rows", rows, !reasons.length && note("No row was left out."));
}

function period({ first_time: first, last_time: last }) {
  if (first === null) return ["No dates", ""];
  if (typeof first === "number")
    return [`${whole(first)} to ${whole(last)}`, "in your own numbers for time"];
  const [from, to] = [first, last].map((moment) => new Date(moment.slice(0, 10)));
  const written = (day) =>
    day.toLocaleDateString("en-GB", { dateStyle: "medium", timeZone: "UTC" });
  return [
    counted(Math.round((to - from) / 864e5) + 1, "day"),
    `${written(from)} to ${written(to)}`,
  ];
}

function tiles(dataset) {
  const categories = dataset.categories.length;
  const single = categories ? "category" : "category, as no column names any";
  const figures = [
    [dataset.money ? money(dataset.money.used) : "No prices", dataset.money && "in net sales"],
    [whole(dataset.brands.length), dataset.brands.length === 1 ? "product" : "products"],
    [whole(categories || 1), categories > 1 ? "categories" : single],
    period(dataset),
  ];
  const tile = ([figure, words]) => element("p", { class: "tile" }, captioned(figure, words));
  return element("div", { class: "tiles" }, figures.map(tile));
}

function categoryTable(categories) {
  const heads = ["Category", "Products", "Net sales"].map((title) =>
    element("th", { scope: "col" }, title),
  );
  const rows = [...categories]
    .sort((one, other) => other.sales - one.sales)
    .map(({ name, brands, sales }) =>
      row(named(name), whole(brands.length), sales === null ? "" : money(sales)),
    );
  return disclosure(
    "The categories and their sales",
    element(
      "table",
      {},
      element("thead", {}, element("tr", {}, heads)),
      element("tbody", {}, rows),
    ),
  );
}

/** What a review needs and an upload does not. */
export const lacking = (dataset) =>
  [
    !dataset.money && {
      option: "price_column",
      need: "prices",
      advice: "Set `price_column` or `amount_column`.",
    },
    dataset.first_time === null && {
      option: "time_column",
      need: "dates",
      advice: "Set `time_column`.",
    },
  ].filter(Boolean);

export function warningsOf({ warnings, categories, reading }) {
  const messages = warnings
    .filter(({ code }) => !BESIDE_THE_POINT.includes(code))
    .map(({ message }) => message);
  return categories.length || !reading.unused_columns.length
    ? messages
    : [...messages, NO_CATEGORY];
}

/** `settle` takes pairs of option and value, and reads the files again. */
export function accepted(dataset, file, settle) {
  const warnings = warningsOf(dataset);
  const needs = lacking(dataset).map(({ option, need, advice }) => {
    const suggested = warnings.findIndex((warning) => warning.includes(`\`${option}\``));
    return `A review needs ${need}, and none were found. ${suggested < 0 ? advice : warnings.splice(suggested, 1)[0]}`;
  });
  const doubts = [...needs, ...warnings].map((message, at) => {
    const { text, controls, boxes, answer } = doubt(message, file, at < needs.length ? "file" : "");
    const look = { class: at < needs.length ? "doubt error" : "doubt" };
    if (!answer) return element("div", look, text);
    const apply = element("button", { "aria-describedby": text.id }, "Apply");
    return onSubmit(
      element("form", look, text, element("div", { class: "row" }, controls, boxes, apply)),
      () => settle(answer()),
    );
  });
  return [
    tiles(dataset),
    doubts.length > 0 && [element("h3", {}, "To check"), doubts],
    element(
      "div",
      { class: "pair" },
      dataset.money && moneyStatement(dataset.money),
      rowStatement(dataset),
    ),
    dataset.categories.length > 0 && categoryTable(dataset.categories),
  ];
}

export function refused(problem, file, settle) {
  const doubts = problem.errors.map(({ pointer, detail }) =>
    doubt(detail, file, pointer.split("/")[1] || "file"),
  );
  const questions = doubts.filter(({ answer }) => answer);
  const culprit = file.fileNames.find((name) => problem.detail.includes(`"${name}"`));
  const form = element(
    "form",
    {},
    culprit && element("p", {}, "In the file ", element("b", {}, named(culprit)), ":"),
    doubts.map(({ text, controls, boxes }) =>
      element(
        "div",
        { class: controls ? "doubt" : "error" },
        text,
        controls && element("div", { class: "row" }, controls),
        boxes,
      ),
    ),
    questions.length > 0 &&
      element("p", { class: "buttons" }, element("button", { class: "main" }, "Go on")),
  );
  return onSubmit(form, () => settle(questions.flatMap(({ answer }) => answer())));
}
