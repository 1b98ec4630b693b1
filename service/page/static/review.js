// The review: running it as a job, showing its reports, and saving its files.

import { announce, perform, showProgress } from "./activity.js";
import { Problem, call, discard, get, parsed, pause, post } from "./api.js";
import { byId, captioned, counted, element, fill, named, onSubmit, quoted, visible, whole } from "./dom.js";

const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
const HTML = { Accept: "text/html" };
const POLL_MS = 400; // as often as the server saves a job's progress
const SECONDS_FOR_A_STORE = 600; // the API's default of 30 would cut a large store short
const SECONDS_TO_SAVE = 60; // a browser does not say when it has finished with a download

let job = null; // its address
let onShow = null; // the report in the frame: its `content`, and its `category` if it has one

export function forgetReview() {
  if (job) discard(job);
  job = null;
  byId("result").hidden = true;
}

function showJob({ state, progress, attempts }) {
  if (state === "queued") return showProgress("Waiting for the server to take up the review");
  const { stage, step, part, parts, parts_done: done, fraction = null } = progress ?? {};
  showProgress(
    step || stage || "Reviewing the range",
    [
      parts > 0 && `${whole(done ?? 0)} of ${counted(parts, "category", "categories")} done`,
      part && [", now ", named(part)],
      attempts > 1 && " (started again after an interruption)",
    ],
    fraction,
  );
}

async function runJob(request, signal) {
  // With this key, a try whose answer was lost makes no second job.
  const once = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const submit = (seconds) =>
    post("v1/jobs/store-review", { ...request, solver: { time_limit: seconds } }, once, signal);
  const receipt = await submit(SECONDS_FOR_A_STORE).catch((error) => {
    if (!error.errors?.[0].maximum) throw error;
    return submit(error.errors[0].maximum);
  });
  let state = await parsed(receipt);
  job = `v1/jobs/${state.id}`;
  while (["queued", "running"].includes(state.state)) {
    showJob(state);
    await pause(POLL_MS, signal);
    state = await get(job, signal);
  }
  if (state.state !== "succeeded")
    throw new Problem(state.error ?? { detail: "It was cancelled on the server." });
  showProgress("Writing the report");
  return Promise.all([
    get(`${job}/result`, signal),
    call(`${job}/report`, { headers: HTML, signal }),
  ]);
}

/**
 * A frame cannot send the key, so the report is fetched here and put into an empty one. Nothing
 * runs in there. It has an address of its own, so that links within the report work.
 */
async function showReport(content, category, signal) {
  if (!byId("paper").firstChild) {
    await call("review/frame.html", { signal }); // waits for a server that is away, as a frame would not
    const made = element("iframe", { sandbox: "allow-same-origin", src: "review/frame.html" });
    await new Promise((loaded) => fill(byId("paper"), Object.assign(made, { onload: loaded })));
  }
  const frame = byId("paper").firstChild;
  const root = frame.contentDocument.documentElement;
  root.innerHTML = await content.text();
  frame.title = category ? `Report on ${quoted(category.name)}` : "Report on the whole store";
  frame.contentWindow.scrollTo(0, 0);
  onShow = { content, category };
  byId("back").hidden = !category;
  announce(`${frame.title} is shown below.`);
}

function save(content, name) {
  const address = URL.createObjectURL(content);
  element("a", { href: address, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(address), SECONDS_TO_SAVE * 1000);
  announce(`Downloaded ${visible(name)}.`);
}

function saveList(type, ending) {
  perform(
    byId("result"),
    { doing: "Writing the list", failed: "The list could not be fetched." },
    async (signal) =>
      save(await call(`${job}/report`, { headers: { Accept: type }, signal }), `delist.${ending}`),
  );
}

/** The store's report has a section on each category. Here it gets a way on to the full review. */
function linkSections(categories, open) {
  const report = byId("paper").firstChild.contentDocument;
  for (const advice of report.querySelectorAll(".by-api")) advice.remove();
  categories.forEach((category, at) => {
    if (!category.range_review) return;
    const follow = (event) => {
      event.preventDefault();
      open(category);
    };
    const section = `#category-${at + 1}`;
    const link = element(
      "a",
      { href: section, onclick: follow },
      "Open its full review, with every product",
    );
    report.querySelector(`${section} h2`)?.after(element("p", {}, link));
  });
}

function offerCategories(answer, storeReport) {
  const categories = answer.categories
    .filter((category) => category.range_review)
    .sort((one, other) => one.name.localeCompare(other.name));
  const entry = ({ name, selected, delisted }, at) =>
    element(
      "option",
      { value: at },
      `${quoted(name)}: delist ${whole(delisted.length)} of ${whole(selected.length + delisted.length)}`,
    );
  const list = fill(
    byId("view"),
    element("option", { value: "" }, "The whole store"),
    categories.map(entry),
  );
  const open = (category) => {
    const words = {
      doing: category ? `Reviewing ${quoted(category.name)}` : "Opening the report",
      failed: "That report could not be made.",
    };
    perform(byId("result"), words, async (signal) => {
      const content = category
        ? await post("v1/range-review", category.range_review, HTML, signal)
        : storeReport;
      await showReport(content, category, signal);
      if (!category) linkSections(answer.categories, open);
      list.value = category ? categories.indexOf(category) : "";
      return list;
    });
  };
  linkSections(answer.categories, open);
  onSubmit(byId("views"), () => open(categories[list.value]));
  byId("back").onclick = () => open(null);
}

function showOutcome(answer, asked) {
  const onSale = counted(answer.selected_count + answer.delisted_count, "product");
  const warnings = answer.warnings.length;
  const decision = answer.delisted_count
    ? `Delist ${whole(answer.delisted_count)} of ${onSale}`
    : `Keep all ${onSale}`;
  const caution = ` The report has ${counted(warnings, "warning")} to read before you hand the list on.`;
  fill(byId("outcome"), captioned(decision, [`You asked to ${asked}.`, warnings > 0 && caution]));
}

/** `asked` is the request in words. */
export function review(request, asked) {
  perform(
    byId("cut"),
    { doing: "Starting the review", failed: "The review failed." },
    async (signal) => {
      forgetReview();
      try {
        const [answer, report] = await runJob(request, signal);
        await showReport(report, null, signal);
        showOutcome(answer, asked);
        offerCategories(answer, report);
      } catch (error) {
        if (signal.aborted) forgetReview(); // deleting a job stops it
        throw error;
      }
      byId("result").hidden = false;
      return byId("result-title");
    },
  );
}

byId("save-xlsx").onclick = () => saveList(XLSX, "xlsx");
byId("save-csv").onclick = () => saveList("text/csv", "csv");
byId("save-html").onclick = () => {
  const subject = onShow.category?.name.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60) ?? "store";
  save(onShow.content, `review-${subject}.html`);
};
