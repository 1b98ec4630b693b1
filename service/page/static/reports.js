// A review's reports, on the whole store and on each category, in a frame.

import { announce, perform } from "./activity.js";
import { arrive } from "./addresses.js";
import { call, post } from "./api.js";
import { byId, download, element, fill, onSubmit, quoted, whole } from "./dom.js";
import { currentDataset } from "./files.js";
import { reworded } from "./options.js";

const HTML = { Accept: "text/html" };

/**
 * A frame cannot send the key, so the report is fetched here and put into an empty one. Nothing
 * runs in there. It has an address of its own, so that links within the report work.
 */
async function framed(content, signal) {
  if (!byId("paper").firstChild) {
    await call("review/frame.html", { signal }); // waits for a server that is away, as a frame would not
    const made = element("iframe", { sandbox: "allow-same-origin", src: "review/frame.html" });
    await new Promise((loaded) => fill(byId("paper"), Object.assign(made, { onload: loaded })));
  }
  const frame = byId("paper").firstChild;
  frame.contentDocument.documentElement.innerHTML = reworded(await content.text());
  frame.contentWindow.scrollTo(0, 0);
  return frame;
}

/** The store's report has a section on each category. Here it gets a way on to the full review. */
function linkSections(report, categories, open) {
  for (const advice of report.querySelectorAll(".by-api")) advice.remove();
  for (const { part } of categories) {
    const follow = (event) => {
      event.preventDefault();
      open(part);
    };
    const link = element(
      "a",
      { href: `#category-${part}`, onclick: follow },
      "Open its full review",
    );
    report.querySelector(`#category-${part} h2`)?.after(element("p", {}, link));
  }
}

/** That on the category with the number `part`, from 1; or on the whole store. */
export async function showReport(review, part, signal) {
  // A category's report is worked out anew, and from other sales it would contradict the review.
  const sales = currentDataset();
  const asReviewed = sales && sales.money?.file_total === review.answer.money?.file_total;
  byId("outdated").hidden = Boolean(asReviewed);
  const categories = review.answer.categories
    .map((category, at) => ({ ...category, part: at + 1 }))
    .filter((category) => asReviewed && category.range_review)
    .sort((one, other) => one.name.localeCompare(other.name));
  const category = categories.find((each) => each.part === part);
  const content = category
    ? await post("v1/range-review", category.range_review, HTML, signal)
    : (review.report ??= await call(`${review.path}/report`, { headers: HTML, signal }));
  const frame = await framed(content, signal);
  const open = (wanted) =>
    perform(
      byId("report"),
      { doing: "Opening the report", failed: "That report could not be made." },
      async (own) => {
        await showReport(review, wanted, own);
        arrive(wanted ? `${review.hash}/${wanted}` : review.hash);
        return byId("view");
      },
    );
  if (!category) linkSections(frame.contentDocument, categories, open);
  const entry = ({ name, selected, delisted, part: value }) =>
    element(
      "option",
      { value },
      `${quoted(name)}: delist ${whole(delisted.length)} of ${whole(selected.length + delisted.length)}`,
    );
  fill(
    byId("view"),
    element("option", { value: "" }, "The whole store"),
    categories.map(entry),
  ).value = category?.part ?? "";
  onSubmit(byId("views"), () => open(Number(byId("view").value) || null));
  Object.assign(byId("back"), { hidden: !category, onclick: () => open(null) });
  const subject = category?.name.replace(/[^\p{L}\p{N}]+/gu, "-").slice(0, 60) ?? "store";
  byId("save-html").onclick = () => download(content, `review-${subject}.html`);
  frame.title = category ? `Report on ${quoted(category.name)}` : "Report on the whole store";
  announce(`${frame.title} is shown below.`);
  return byId("report-title");
}
