// Turns a refusal or a warning into a question with a list of answers, the suggested one first.
// An answer is a list of [option, value]. A message that offers none is shown as it stands.
//
// The answers are read from the message's own words, which write options in backticks and names in
// double quotes: "Set `time_column`, most likely to "wann"" offers [time_column, wann]. So this
// file depends on how service/purchases/ words its advice. Where it finds nothing, the user still
// has the message, and the form of settings.js can set any column.
//
// In this file `all` is a message as messages.js takes it apart, and `at` a place in that list.

import { element, labelled, picker, quoted, visible, withId } from "./dom.js";
import { among, parts, sentences, shown } from "./messages.js";
import { SETTINGS, inWords, purposeOf } from "./options.js";

const REMEDY = /^($|(Set|Put|If|To|Correct)\b)/;
/** Here the file favours no answer, and a wrong one would go unnoticed. So none is preselected. */
const TOSS_UPS = ["date_order", "decimal_mark", "encoding", "sheet"];
const LABEL_OPTIONS = ["not_products", "products", "no_purchase", "no_customer"];

const names = (someParts) =>
  someParts.map((part) => part.name).filter((name) => name !== undefined);

/** The columns that the message proposes for the option at this place, the likeliest first. */
function proposedColumns(all, at, { columns, used }) {
  const known = (someParts) =>
    names(someParts)
      .map((name) => among(columns, name))
      .filter(Boolean);
  const next = all[at + 1];
  if (/^(, most likely)? to $/.test(next.before) && next.name !== undefined) {
    const others = all.slice(at + 2).filter((part) => /\bor (else to )?$/.test(part.before));
    return [among(columns, next.name) ?? next.name, ...known(others)];
  }
  if (all.slice(at + 1).some((part) => /^ to (an?|another|the dates)\b/.test(part.before)))
    return [];
  const mentioned = [...new Set(known(all.slice(0, at)))];
  const current = used[all[at].option.replace("_column", "")];
  if (mentioned.includes(current) && next.before.includes("confirm")) return [current];
  const free = mentioned.filter((column) => !Object.values(used).includes(column));
  return free.length ? free : mentioned.slice(0, 1);
}

/** The answers that the option at this place offers, given those of the options before it. */
function answersFor(all, at, file, earlier) {
  const { option } = all[at];
  const each = (values) => values.map((value) => [[option, value]]);
  if (purposeOf(option)) {
    // "Set `quantity_column` and `amount_column` to them" is one answer.
    if (all[at + 1].before.startsWith(" to them") && earlier.length) {
      earlier[0].push([option, names(all.slice(0, at)).at(-1)]);
      return [];
    }
    return each(proposedColumns(all, at, file));
  }
  if (option in SETTINGS) {
    const words = all.slice(at + 1).flatMap((part) => part.before.split(/\W+/));
    const values = Object.keys(SETTINGS[option].values);
    const proposed = option === "encoding" ? [] : words.filter((word) => values.includes(word));
    return each([
      ...new Set([...proposed, ...(option === "date_order" && proposed.length ? [] : values)]),
    ]);
  }
  if (option === "ignore_columns") {
    const own = /put $/.test(all[at - 1]?.before) && all[at - 1].name;
    const asked = earlier
      .map(([pair]) => pair)
      .filter(([name]) => purposeOf(name))
      .map(([, column]) => column);
    const mentioned = names(all)
      .map((name) => among(file.columns, name))
      .filter(Boolean);
    const columns = asked.length
      ? asked
      : own
        ? [among(file.columns, own) ?? own]
        : mentioned.slice(0, 1);
    return columns.length ? [[...new Set(columns)].map((column) => [option, column])] : [];
  }
  const subjects = names(all).filter((name) => !among(file.fileNames, name));
  if (option === "sheet") return each(subjects);
  if (option === "refund_rows")
    return each(all[at + 1].before === " to " ? names([all[at + 1]]) : []);
  if (!LABEL_OPTIONS.includes(option)) return [];
  return each(subjects.slice(0, 1).map((name) => among(file.labels, name) ?? name));
}

/** For `only`: a box for each value that the message counts, ticked as in its example. */
function rowChoice(all) {
  const at = all.findIndex((part) => part.option === "only");
  const [, column, listing] = (at >= 0 && names(all.slice(at))[0]?.match(/^([^=]+)=([^]*)$/)) || [];
  if (!column) return null;
  const cells = listing.match(/"(?:[^"]|"")*"|[^,]+/g) ?? [];
  const ticked = cells.map((cell) =>
    cell.replace(/^"([^]*)"$/, (_, inner) => inner.replaceAll('""', '"')),
  );
  const tallied = names(all.filter((_, place) => /^ \([\d,]+/.test(all[place + 1]?.before)));
  const values = [...new Set([...tallied, ...ticked])];
  const boxes = (some, on) =>
    some.map((value) => element("input", { type: "checkbox", value, checked: on.includes(value) }));
  const sales = boxes(values, ticked);
  const refunds = boxes(all.some((part) => part.option === "refund_rows") ? values : [], []);
  const other = element("input", { autocomplete: "off" }); // a message may not name them all
  const chosen = (some) =>
    some
      .filter((box) => box.checked || box === other)
      .map((box) => box.value)
      .filter(Boolean);
  const written = (value) => (/[,"]/.test(value) ? `"${value.replaceAll('"', '""')}"` : value);
  const rule = (option, some) =>
    some.length ? [[option, `${column}=${[...new Set(some)].map(written).join(",")}`]] : [];
  const group = (title, some, ...more) =>
    element(
      "fieldset",
      {},
      element("legend", { class: "note" }, title),
      some.map((box) => element("label", {}, box, " ", quoted(box.value))),
      more,
    );
  const check = () =>
    sales[0].setCustomValidity(chosen([...sales, other]).length ? "" : "Tick at least one.");
  return {
    column,
    node: element(
      "fieldset",
      { oninput: check },
      group("The rows that count", sales, element("label", {}, "Another value ", other)),
      refunds.length > 0 && group("The rows that are refunds, if any", refunds),
    ),
    answer: () => [
      ...rule("only", chosen([...sales, other, ...refunds])),
      ...rule("refund_rows", chosen(refunds)),
    ],
  };
}

/** The message less its advice on options, which the list replaces. Examples of a column stay. */
function finding(message) {
  return sentences(message).map((sentence) => {
    if (!REMEDY.test(sentence[0].before) || !sentence.some((part) => part.option))
      return shown(sentence);
    const condition = sentence[0].before.match(/^(If (?!so,|not,).*), (?:set|put) $/);
    if (condition) return `${visible(condition[1])}, say so here. `;
    const correction = sentence[0].before.match(/^(Correct .*), or /);
    if (correction)
      return `${visible(correction[1])} in your file, and choose the file again. Or: `;
    const from = sentence.findIndex((part) => part.before === " (which holds ");
    if (from < 0) return null;
    const to = sentence.findIndex((part, at) => at > from && part.before.startsWith(")"));
    const [column, first, ...rest] = sentence.slice(from - 1, to);
    return shown([
      { ...column, before: "The likeliest is " },
      { ...first, before: ", which holds " },
      ...rest,
      { before: ". " },
    ]);
  });
}

/**
 * `file` has the `columns`, those `used` by purpose, the `labels` and the `fileNames`. `option` is
 * a refusal's pointer. This gives the `text`, and if there is a choice its `controls` and `answer()`.
 */
export function doubt(message, file, option = "") {
  const all = parts(message);
  if (file.fileNames.length && /^"[^]* (was|were) not used/.test(message)) {
    // An answer lists the first file's columns only.
    const end = all.findIndex((part) => part.before.includes("not used"));
    const unseen = names(all.slice(0, end)).filter((name) => !among(file.columns, name));
    file = { ...file, columns: [...file.columns, ...unseen] };
  }
  const answers = [];
  all.forEach((part, at) => part.option && answers.push(...answersFor(all, at, file, answers)));
  const entries = answers.map((pairs) => ({
    text: pairs.map((pair) => inWords(...pair)).join("; "),
    answer: () => pairs,
  }));
  const rows = rowChoice(all);
  if (rows) {
    for (const entry of entries)
      entry.text = `Count all rows, whatever ${quoted(rows.column)} says`;
    entries.unshift({
      text: `Count only some rows, by ${quoted(rows.column)}`,
      answer: rows.answer,
      rows,
    });
  }

  const mentioned = all.map((part) => part.option).filter(Boolean);
  const unguided =
    !entries.length ||
    mentioned.some((name) => TOSS_UPS.includes(name)) ||
    message.includes("to the right one") ||
    (purposeOf(option) && answers[0]?.[0][0] !== option);
  const open = purposeOf(option)
    ? [option]
    : mentioned.filter(purposeOf).filter((_, at) => unguided || at === 0);
  const rest = open.flatMap((name) => file.columns.map((column) => [name, column]));
  if (option in SETTINGS)
    rest.push(...Object.keys(SETTINGS[option].values).map((value) => [option, value]));
  for (const pair of rest) {
    const text = inWords(...pair);
    if (!entries.some((entry) => entry.text === text)) entries.push({ text, answer: () => [pair] });
  }
  if (option === "customer_column" && message.includes("or leave it")) {
    entries.push({ text: "The file names no customers", answer: () => [] });
  }
  if (!entries.length) return { text: element("p", {}, shown(all)) };

  const listed = entries.map((entry, at) => [String(at), entry.text]);
  const list = picker(unguided ? [["", "Choose…"], ...listed] : listed);
  const text = element("p", {}, finding(message));
  list.required = true;
  list.setAttribute("aria-describedby", withId(text));
  if (rows)
    list.onchange = () => (rows.node.hidden = rows.node.disabled = !entries[list.value]?.rows);
  return {
    text,
    controls: labelled(option ? "Your answer" : "To change or confirm it", list),
    boxes: rows?.node,
    answer: () => entries[list.value].answer(),
  };
}
