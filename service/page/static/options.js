// The options of an upload, and what each is called for someone who knows no field names.

import { quoted, visible } from "./dom.js";

/** What a column can be told to hold. The option is the key with `_column`. */
export const PURPOSES = {
  product: "Product",
  name: "Name of the product",
  maker: "Brand",
  brand: "Brand, to judge in place of products",
  category: "Category",
  time: "Date",
  time_of_day: "Time of day",
  quantity: "Units sold",
  price: "Price of one unit",
  amount: "Total of the line",
  discount: "Discount",
  refund: "Refund",
  order: "Order or receipt",
  store: "Store",
  till: "Till",
  year: "Year",
  month: "Month",
  customer: "Customer",
  segment: "Customer group",
  sku: "Product code",
  subcategory: "Subcategory",
  supplier: "Supplier",
  cost: "Cost to you",
  weight: "Weight that the price is for",
};

export const SETTINGS = {
  date_order: {
    title: "Dates",
    values: {
      day_first: "Day first, as in 31/01/2024",
      month_first: "Month first, as in 01/31/2024",
      year_first: "Year first, as in 24/01/31",
    },
  },
  decimal_mark: {
    title: "Decimals",
    values: { point: "After a point, as in 1,234.50", comma: "After a comma, as in 1.234,50" },
  },
  discount_kind: {
    title: "Discounts",
    values: {
      percent: "A percentage: 10 is 10%",
      share: "A share: 0.1 is 10%",
      line: "Money off the line",
      unit: "Money off each unit",
      order: "Money off the whole order",
    },
  },
  duplicates: {
    title: "Repeated lines",
    values: { all: "Duplicates: count them once", none: "Real sales: count them all" },
  },
  totals: {
    title: "Each row is",
    values: {
      none: "One purchase",
      day: "A day’s total",
      week: "A week’s total",
      month: "A month’s total",
    },
  },
  overlap: {
    title: "Days that two files share",
    values: {
      replace: "If in doubt, the later replaces",
      merge: "If in doubt, the later corrects its own lines",
      add: "If in doubt, they add up",
      keep: "Count every line",
    },
  },
  unpriced: {
    title: "Lines with no money",
    values: { average: "Sales at the average price", free: "Free" },
  },
  stray_dates: {
    title: "Dates far from all others",
    values: { count: "Count them", leave_out: "Leave them out" },
  },
  anonymous: {
    title: "Sales with no customer",
    values: { count: "Count them", leave_out: "Leave them out" },
  },
  encoding: {
    title: "Alphabet",
    values: {
      cp1252: "Western European",
      cp1250: "Central European",
      cp1251: "Cyrillic",
      cp1253: "Greek",
      cp1254: "Turkish",
      cp1255: "Hebrew",
      cp1256: "Arabic",
      cp1257: "Baltic",
      shift_jis: "Japanese",
      gbk: "Chinese, simplified",
      big5: "Chinese, traditional",
      cp949: "Korean",
      "utf-8": "Unicode (UTF-8)",
    },
  },
};

/** Options whose value is a name from the file. */
const STATEMENTS = {
  ignore_columns: (name) => `Do not use the column ${name}`,
  products: (name) => `${name} is a product`,
  not_products: (name) => `${name} is not a product`,
  no_purchase: (name) => `${name} means that nothing was bought`,
  no_customer: (name) => `${name} stands for all unknown shoppers`,
  layouts: () => "Choices for files with different columns",
  sheet: (name) => `Read the sheet ${name}`,
  only: (rule) => `Count only the rows with ${rule}`,
  refund_rows: (rule) => `The rows with ${rule} are refunds`,
};
/** These name columns with commas between. Here each column is a pair of its own. */
const COLUMN_LISTS = ["ignore_columns", "fill_down"];
const REPEATABLE = [
  ...COLUMN_LISTS,
  ...[
    "products",
    "not_products",
    "discount_labels",
    "no_purchase",
    "more_discounts",
    "more_refunds",
  ],
  ...["only", "skip_rows", "sale_rows", "refund_rows", "gram_rows"],
];
const MONEY = ["price_column", "amount_column"];
const LABELS = ["products", "not_products"];

export const purposeOf = (option) => PURPOSES[option.match(/^(.+)_column$/)?.[1]];

/** The page's other controls, by the option or the field that each sets. */
export const CONTROLS = {
  ignore_columns: "Not used",
  products: "What counts as a product",
  not_products: "This is not a product",
  no_customer: "The id of all unknown shoppers",
  no_purchase: "The label for nothing bought",
  sheet: "The sheet to read",
  horizon_days: "days ahead",
};

export const titleOf = (option) =>
  purposeOf(option) ?? SETTINGS[option]?.title ?? CONTROLS[option] ?? option.replaceAll("_", " ");

/** A message or a report, with the page's own words for the options and the fields that it names. */
export const reworded = (text) =>
  text
    .replace(
      /`([a-z_]+)`|<code>([a-z_]+)<\/code>/g,
      (_, one, other) => `“${titleOf(one ?? other)}”`,
    )
    .replaceAll("horizon_days", "the days ahead")
    .replaceAll(
      "Raise solver.time_limit",
      "Review fewer stores at a time, or try again when the server is less busy",
    );

export const plainly = (message) => reworded(visible(message));

const inCommas = (names) => names.map((name) => `"${name.replaceAll('"', '""')}"`).join(",");

const betweenCommas = (text) =>
  text
    .match(/"(?:[^"]|"")*"|[^,]+/g)
    .map((name) => name.replace(/^"([^]*)"$/, (_, inner) => inner.replaceAll('""', '"')));

export function inWords(option, value) {
  if (option in STATEMENTS) return STATEMENTS[option](quoted(value));
  return `${titleOf(option)}: ${SETTINGS[option]?.values[value] ?? quoted(value)}`;
}

function columnIn(option, value) {
  if (option === "only") return value.split("=")[0];
  return purposeOf(option) || option === "ignore_columns" ? value : null;
}

/** Whether the API would refuse the two together, or the later one takes the earlier's place. */
function clash([option, value], [other, otherValue]) {
  const both = (group) => group.includes(option) && group.includes(other);
  if (option === other && (value === otherValue || !REPEATABLE.includes(option))) return true;
  if (both(MONEY) || (both(LABELS) && value === otherValue)) return true;
  const column = columnIn(option, value);
  return column !== null && column === columnIn(other, otherValue);
}

/**
 * What the user has chosen, as pairs of option and value. One that answers a question also has the
 * label of its choice. A change gives a new one.
 */
export class Options {
  constructor(pairs = []) {
    this.pairs = pairs;
  }

  get(option) {
    return this.pairs.find(([name]) => name === option)?.[1];
  }

  /** The option that names this column, if any does. */
  about(column) {
    return this.pairs.find((pair) => columnIn(...pair) === column)?.[0];
  }

  with(...added) {
    const add = (pairs, pair) => [...pairs.filter((old) => !clash(pair, old)), pair];
    return new Options(added.reduce(add, this.pairs));
  }

  /** With the options of a question's choice. Those hold the earlier ones too, which stay. */
  answered({ label, options }) {
    const pairs = Object.entries(options).flatMap(([option, value]) =>
      (COLUMN_LISTS.includes(option) ? betweenCommas(value) : [value].flat()).map((each) => [
        option,
        each,
        label,
      ]),
    );
    const isNew = ([option, value]) =>
      !this.pairs.some((old) => old[0] === option && old[1] === value);
    return this.with(...pairs.filter(isNew));
  }

  without(option, value) {
    return new Options(this.pairs.filter((old) => old[0] !== option || old[1] !== value));
  }

  /** Each thing chosen, in words, with the options as they are without it. */
  undoings() {
    const words = ([option, value, label]) => (label ? visible(label) : inWords(option, value));
    return [...new Set(this.pairs.map(words))].map((text) => [
      text,
      new Options(this.pairs.filter((pair) => words(pair) !== text)),
    ]);
  }

  fields() {
    const values = (option) =>
      this.pairs.filter(([name]) => name === option).map(([, value]) => value);
    return [
      ...this.pairs.filter(([option]) => !COLUMN_LISTS.includes(option)),
      ...COLUMN_LISTS.map((option) => [option, inCommas(values(option))]),
    ];
  }
}
