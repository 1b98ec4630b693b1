// How the files were read: the figures, the doubts, and the statement of money. Or why they were not.

import {
  counted,
  day,
  disclosure,
  element,
  money,
  named,
  note,
  row,
  table,
  tiles,
  whole,
  withId,
} from "./dom.js";
import { plainly } from "./options.js";
import { questionForm } from "./questions.js";

/** A store review takes each category apart, and needs no customers. That it needs dates is said by `lacking`. */
const BESIDE_THE_POINT = [
  "several_categories",
  "many_brands",
  "no_time_column",
  "unknown_customers",
];

const NO_CATEGORY =
  "No column was recognised as the category, so all products count as one. Add your table of products above.";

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

function statement(title, rows, remarks) {
  const heading = element("h3", {}, title);
  rows.at(-1).className = "sum";
  const sums = element("table", { "aria-labelledby": withId(heading) }, element("tbody", {}, rows));
  return element("div", {}, heading, sums, remarks);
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
  const days = (new Date(last.slice(0, 10)) - new Date(first.slice(0, 10))) / 864e5;
  return [counted(Math.round(days) + 1, "day"), `${day(first)} to ${day(last)}`];
}

function figures(dataset) {
  const { categories, stores, totals } = dataset;
  const products = dataset.products.length || dataset.brands.length;
  const single = categories.length ? "category" : "category, as no column names any";
  const kind = [
    totals && `totals by ${totals}`,
    stores.length > 1 && counted(stores.length, "store"),
  ];
  return tiles([
    dataset.money
      ? [money(dataset.money.used), ["in net sales", ...kind].filter(Boolean).join(", ")]
      : ["No prices", inUnits(dataset) && "so the review counts units"],
    [whole(products), products === 1 ? "product" : "products"],
    [whole(categories.length || 1), categories.length > 1 ? "categories" : single],
    period(dataset),
  ]);
}

function categoryTable({ categories, products }) {
  const sizes = new Map();
  for (const { category } of products) sizes.set(category, (sizes.get(category) ?? 0) + 1);
  const rows = [...categories]
    .sort((one, other) => other.sales - one.sales)
    .map(({ name, brands, sales }) =>
      row(named(name), whole(sizes.get(name) ?? brands.length), sales === null ? "" : money(sales)),
    );
  return disclosure(
    "The categories and their sales",
    table(["Category", "Products", "Net sales"], rows),
  );
}

const inUnits = (dataset) => !dataset.money && "quantity" in dataset.reading.columns;

/** What a review needs and an upload does not. */
export const lacking = (dataset) =>
  [!dataset.money && !inUnits(dataset) && "prices", dataset.first_time === null && "dates"].filter(
    Boolean,
  );

export function warningsOf({ warnings, categories }) {
  const messages = warnings
    .filter(({ code }) => !BESIDE_THE_POINT.includes(code))
    .map(({ message }) => message);
  return categories.length ? messages : [...messages, NO_CATEGORY];
}

const box = (look, message) => element("div", { class: look }, element("p", {}, plainly(message)));

/** `settle` takes the choices that were picked, and reads the files again. It is null if
 * the page no longer has the files. */
export function accepted(dataset, settle) {
  const remedy = settle
    ? " If your files have such a column, say so under “Which column is what”."
    : "";
  const need = (what) => `A review needs ${what}, and no column of them was found.${remedy}`;
  const points = [
    ...lacking(dataset).map((what) => box("error", need(what))),
    ...(settle ? dataset.questions : []).map((each) =>
      questionForm([each], element("button", {}, "Apply"), settle),
    ),
    ...warningsOf(dataset).map((message) =>
      box("doubt", message === NO_CATEGORY ? message + remedy : message),
    ),
  ];
  return [
    figures(dataset),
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
