// How the files were read: the figures, the doubts, and the statement of money. Or why they were not.

import {
  captioned,
  counted,
  disclosure,
  element,
  money,
  named,
  note,
  whole,
  withId,
} from "./dom.js";
import { plainly } from "./options.js";
import { questionForm } from "./questions.js";

/** A store review takes each category apart. That it needs dates is said by `lacking`. */
const BESIDE_THE_POINT = ["several_categories", "many_brands", "no_time_column"];

const NO_CATEGORY =
  "No column was recognised as the category, so all products count as one. If a column names it, say so under “Which column is what”.";

/** Each step of the statement, and the sign with which it is added. */
const MONEY_STEPS = [
  ["left_out", -1, "Rows that are no sale"],
  ["duplicates", -1, "Duplicates"],
  ["not_products", -1, "Shipping, fees and the like"],
  ["refund_rows", -1, "Rows of refunds, set aside"],
  ["discounts", -1, "Discounts"],
  ["refunds", -1, "Refunds, taken off their purchases"],
  ["other_stores", -1, "Sales in other stores"],
  ["other_dates", -1, "Sales on other dates"],
  ["unpriced", 1, "Lines with no price, at their product’s average"],
];
const LEFT_OUT = {
  empty: "Empty",
  repeated_header: "The column names again",
  subtotals: "Totals of other rows",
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
      unused.length > 0 && note("Columns of money that were not used: ", unused, "."),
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
  const products = dataset.products.length || dataset.brands.length;
  const single = categories ? "category" : "category, as no column names any";
  const figures = [
    [dataset.money ? money(dataset.money.used) : "No prices", dataset.money && "in net sales"],
    [whole(products), products === 1 ? "product" : "products"],
    [whole(categories || 1), categories > 1 ? "categories" : single],
    period(dataset),
  ];
  const tile = ([figure, words]) => element("p", { class: "tile" }, captioned(figure, words));
  return element("div", { class: "tiles" }, figures.map(tile));
}

function categoryTable({ categories, products }) {
  const sizes = new Map();
  for (const { category } of products) sizes.set(category, (sizes.get(category) ?? 0) + 1);
  const heads = ["Category", "Products", "Net sales"].map((title) =>
    element("th", { scope: "col" }, title),
  );
  const rows = [...categories]
    .sort((one, other) => other.sales - one.sales)
    .map(({ name, brands, sales }) =>
      row(named(name), whole(sizes.get(name) ?? brands.length), sales === null ? "" : money(sales)),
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
  [!dataset.money && "prices", dataset.first_time === null && "dates"].filter(Boolean);

export function warningsOf({ warnings, categories, reading }) {
  const messages = warnings
    .filter(({ code }) => !BESIDE_THE_POINT.includes(code))
    .map(({ message }) => message);
  return categories.length || !reading.unused_columns.length
    ? messages
    : [...messages, NO_CATEGORY];
}

const box = (look, message) => element("div", { class: look }, element("p", {}, plainly(message)));

/** `settle` takes the choices that were picked, and reads the files again. */
export function accepted(dataset, settle) {
  const need = (what) =>
    `A review needs ${what}, and none were found. If a column holds them, say so under “Which column is what”.`;
  const points = [
    ...lacking(dataset).map((what) => box("error", need(what))),
    ...dataset.questions.map((each) => questionForm([each], element("button", {}, "Apply"), settle)),
    ...warningsOf(dataset).map((message) => box("doubt", message)),
  ];
  return [
    tiles(dataset),
    points.length > 0 && [element("h3", {}, "To check"), points],
    element(
      "div",
      { class: "pair" },
      dataset.money && moneyStatement(dataset.money),
      rowStatement(dataset),
    ),
    dataset.categories.length > 0 && categoryTable(dataset),
  ];
}

export function refused({ errors, questions }, settle) {
  const faults = errors.filter(({ detail }) => !questions.some(({ text }) => text === detail));
  return [
    faults.map(({ detail }) => box("error", detail)),
    questions.length > 0 &&
      questionForm(questions, element("button", { class: "main" }, "Go on"), settle),
  ];
}
