// The server's questions about a file, each as a group of choices with the sales that they give.
// None is picked beforehand: the file favours none, and a wrong one would go unnoticed.

import { element, money, note, onSubmit, visible } from "./dom.js";
import { plainly } from "./options.js";

let lastGroup = 0;

function group({ text, choices }) {
  const name = `question-${++lastGroup}`;
  const boxes = choices.map(() => element("input", { type: "radio", name, required: true }));
  const differ = new Set(choices.map(({ sales }) => sales)).size > 1;
  const entry = ({ label, sales }, at) =>
    element(
      "label",
      {},
      boxes[at],
      element("span", {}, visible(label)),
      differ && sales !== null && element("b", {}, `${money(sales)} in sales`),
    );
  return {
    node: element(
      "fieldset",
      { class: "doubt" },
      element("legend", {}, plainly(text)),
      choices.map(entry),
      differ && note("If you are not sure, pick the one that agrees with your till."),
    ),
    picked: () => choices[boxes.findIndex((box) => box.checked)],
  };
}

/** A form for some questions. `settle` takes the choices that were picked. */
export function questionForm(questions, button, settle) {
  const groups = questions.map(group);
  const form = element(
    "form",
    {},
    groups.map(({ node }) => node),
    element("p", { class: "buttons" }, button),
  );
  return onSubmit(form, () => settle(groups.map(({ picked }) => picked())));
}
