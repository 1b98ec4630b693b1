// The form that asks how much to cut, and the request that it stands for.

import { say } from "./activity.js";
import { byId, counted, element, fill, onSubmit, quoted, visible } from "./dom.js";

const form = byId("question");
const inputs = form.elements;

/** 2,5 is two and a half, as 2.5 is. A number field would drop the comma, and read 25. */
function numberIn(input) {
  const text = input.value.trim().replace(/\s*%$/, "");
  const pattern = input.inputMode === "numeric" ? /^\d+$/ : /^(\d+[.,]?\d*|[.,]\d+)$/;
  return pattern.test(text) ? Number(text.replace(",", ".")) : NaN;
}

function check() {
  for (const { value, checked } of inputs.way) inputs[value].disabled = !checked;
  for (const input of form.querySelectorAll(".number")) {
    const { least = 0, most } = input.dataset;
    const fits = !input.value || (numberIn(input) >= least && numberIn(input) <= most);
    const kind = input.inputMode === "numeric" ? "whole number" : "number";
    input.setCustomValidity(fits ? "" : `Type a ${kind} from ${least} to ${most}.`);
  }
}

const share = (input) => Number((numberIn(input) / 100).toPrecision(12));
const inPercent = (part) => Number((100 * part).toPrecision(12));

/** Shows the form with the rules that this dataset has columns for, or hides it. */
export function offerCut(dataset, doubts = 0) {
  byId("cut").hidden = !dataset;
  if (!dataset) return form.reset() ?? check();
  for (const part of form.querySelectorAll("[data-needs]")) {
    const { needs } = part.dataset;
    part.hidden =
      needs === "stores"
        ? dataset.stores.length < 2
        : !dataset.products.some((each) => needs in each);
  }
  const picked = [...inputs.stores.selectedOptions].map(({ value }) => value);
  fill(
    inputs.stores,
    dataset.stores.map((value) => element("option", { value }, visible(value))),
  );
  for (const option of inputs.stores) option.selected = picked.includes(option.value);
  fill(byId("open-doubts"), doubts > 0 && `${counted(doubts, "point")} to check above.`);
}

/** Sets the form to an earlier request. */
export function showCut(request) {
  const way = typeof request.keep_share === "number" ? "keep_share" : "max_loss_share";
  inputs.way.value = way;
  if (typeof request[way] === "number") inputs[way].value = inPercent(request[way]);
  if (typeof request.substitution === "number")
    inputs.substitution.value = inPercent(request.substitution);
  inputs.horizon_days.value = request.horizon_days ?? "";
  inputs.subcategory.value = request.keep_at_least?.subcategory ?? 1;
  inputs.supplier.value = request.keep_at_least?.supplier ?? 0;
  inputs.profit.checked = request.objective === "profit";
  for (const option of inputs.stores)
    option.selected = request.stores?.map(String).includes(option.value);
  check();
}

/** The fields that the form sets. */
function asked() {
  const stores = [...inputs.stores.selectedOptions].map(({ value }) => value);
  const way = inputs.way.value;
  return {
    keep_share: undefined,
    max_loss_share: undefined,
    [way]: share(inputs[way]),
    substitution: share(inputs.substitution),
    horizon_days: inputs.horizon_days.value ? numberIn(inputs.horizon_days) : undefined,
    keep_at_least: {
      subcategory: numberIn(inputs.subcategory),
      supplier: numberIn(inputs.supplier),
    },
    objective: inputs.profit.checked ? "profit" : undefined,
    stores: stores.length ? stores : undefined,
  };
}

export function inWords({ keep_share: keep, max_loss_share: limit, objective, stores }) {
  const where = stores
    ? `, in ${stores.length > 3 ? counted(stores.length, "store") : stores.map((each) => quoted(String(each))).join(", ")}`
    : "";
  if (typeof limit === "number")
    return `lose no more than ${inPercent(limit)}% of the ${objective ?? "sales"}${where}`;
  if (typeof keep === "number") return `keep ${inPercent(keep)}% of each category${where}`;
  return `${keep ? "keep a share of each category" : "make no cut"}${where}`;
}

/** `act` takes the fields of the request. */
export function whenAsked(act) {
  onSubmit(form, () => {
    if (byId("pending")?.hidden !== false) return act(asked());
    const text =
      "You have changed how the files are read. Read them again, or discard the changes, before the review.";
    say(byId("reading"), "error", text);
  });
}

form.oninput = form.onchange = check;
byId("more").addEventListener("invalid", () => (byId("more").open = true), true);
addEventListener("pageshow", check);
