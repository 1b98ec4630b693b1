// The options of an upload, and what each is called for someone who knows no field names.

import { quoted } from "./dom.js";

/** What a column can be told to hold. The option is the key with `_column`. */
export const PURPOSES = {
  brand: "Product or brand",
  category: "Category",
  time: "Date",
  time_of_day: "Time of day",
  quantity: "Units sold",
  price: "Price of one unit",
  amount: "Total of the line",
  discount: "Discount",
  refund: "Refund",
  order: "Order or receipt",
  customer: "Customer",
  segment: "Customer group",
  sku: "Product code",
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
  refunds: {
    title: "Refunds",
    values: { net: "Take them off the sales", leave_out: "Ignore them" },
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
  sheet: (name) => `Read the sheet ${name}`,
  only: (rule) => `Count only the rows with ${rule}`,
  refund_rows: (rule) => `The rows with ${rule} are refunds`,
};
const REPEATABLE = [
  "ignore_columns",
  "products",
  "not_products",
  "no_purchase",
  "only",
  "refund_rows",
];
const MONEY = ["price_column", "amount_column"];
const LABELS = ["products", "not_products"];

export const purposeOf = (option) => PURPOSES[option.match(/^(.+)_column$/)?.[1]];

export const titleOf = (option) =>
  purposeOf(option) ?? SETTINGS[option]?.title ?? option.replaceAll("_", " ");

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

/** What the user has chosen, as pairs of option and value. A change gives a new one. */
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

  without(option, value) {
    return new Options(this.pairs.filter((old) => old[0] !== option || old[1] !== value));
  }

  /** Commas part the ignored columns. A name is found without its own, as without any punctuation. */
  fields() {
    const ignores = ([option]) => option === "ignore_columns";
    const ignored = this.pairs.filter(ignores).map(([, name]) => name.replaceAll(",", " "));
    return [...this.pairs.filter((pair) => !ignores(pair)), ["ignore_columns", ignored.join(",")]];
  }
}
