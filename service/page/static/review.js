// A review: running it as a job, what it found, making its cut again, and keeping it as a plan.

import { announce, perform, say, showProgress } from "./activity.js";
import { arrive } from "./addresses.js";
import { Problem, call, get, parsed, pause, post, remove } from "./api.js";
import { inWords, showCut, whenAsked } from "./cut.js";
import {
  byId,
  captioned,
  counted,
  disclosure,
  download,
  element,
  fill,
  money,
  named,
  note,
  onSubmit,
  percent,
  rounded,
  row,
  table,
  tiles,
  whole,
} from "./dom.js";
import { changes, currentDataset, keepDataset, openSales } from "./files.js";
import { showFollowUp } from "./follow.js";
import { hasChanges, rules, showList } from "./list.js";
import { plainly } from "./options.js";
import { showReport } from "./reports.js";

const XLSX = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet";
const POLL_MS = 400; // as often as the server saves a job's progress
const SECONDS_FOR_A_STORE = 600; // the API's default of 30 would cut a large store short

/** Its `hash` on this page, its `path` in the API, its `request` and `answer`, and any `plan`. */
let shown = null;

export function closeReview() {
  shown = null;
  for (const id of ["result", "follow", "report"]) byId(id).hidden = true;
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

async function fetchJob(id, signal) {
  const path = `v1/jobs/${id}`;
  let job = await get(path, signal);
  while (["queued", "running"].includes(job.state)) {
    showJob(job);
    await pause(POLL_MS, signal);
    job = await get(path, signal);
  }
  if (job.state !== "succeeded") throw new Problem(job.error ?? { detail: "It was cancelled." });
  const [request, answer] = await Promise.all([
    get(`${path}/request`, signal),
    get(`${path}/result`, signal),
  ]);
  return { path, request, answer, jobId: id };
}

async function fetchPlan(id, signal) {
  const path = `v1/plans/${id}`;
  const { request, review: answer, ...plan } = await get(path, signal);
  return { path, request, answer, plan };
}

const showReports = (review, part, signal) =>
  Promise.all([showReport(review, part, signal), showFollowUp(review.plan && review, signal)]);

/** Whatever was on show stays there until this one has come. */
export async function openReview(kind, id, part, signal) {
  const hash = `#${kind}/${id}`;
  if (shown?.hash === hash) return showReport(shown, part, signal);
  const review = { hash, ...(await (kind === "plan" ? fetchPlan : fetchJob)(id, signal)) };
  showProgress("Fetching the list and its report");
  // Its sales may have been deleted since, and the review is whole without them.
  await openSales(review.request.dataset_id, signal).catch(
    (error) => error.status === 404 || Promise.reject(error),
  );
  await showReports(review, part, signal);
  shown = review;
  showCut(review.request);
  fill(
    byId("result-title"),
    review.plan
      ? element("span", {}, "Your plan", review.plan.name && [": ", named(review.plan.name)])
      : "Your review",
  );
  byId("keeping").hidden = Boolean(review.plan);
  byId("result").hidden = byId("report").hidden = false;
  showOutcome(review);
  showList(review, currentDataset());
  return byId(part ? "report-title" : review.plan ? "follow-title" : "result-title");
}

function storeTable({ stores = [] }) {
  const judged = stores
    .filter((store) => store.judged)
    .sort((a, b) => b.expected_loss_share - a.expected_loss_share);
  const rows = judged.map((each) =>
    row(
      named(each.name),
      percent(each.expected_loss_share),
      money(each.expected_loss),
      money(each.full_range_sales),
    ),
  );
  return (
    judged.length > 1 &&
    disclosure(
      `What it costs each store: the hardest hit should lose ${percent(judged[0].expected_loss_share)}`,
      table(["Store", "Loss", "In money", "Out of"], rows),
      stores.length > judged.length &&
        note(`${counted(stores.length - judged.length, "other store")} sold too little to judge.`),
    )
  );
}

function showOutcome({ answer, request }) {
  const { delisted_count: delisted, idle_count: idle, gone_count: gone, warnings } = answer;
  const onSale = counted(answer.selected_count + delisted, "product");
  const what = answer.is_profit
    ? "profit"
    : warnings.some(({ code }) => code === "in_units")
      ? "units"
      : "sales";
  const days = counted(Math.round(answer.horizon_days), "day");
  const sentences = [
    idle > 0 &&
      `Still selling: ${whole(delisted - idle)}. With no sale for a quarter: ${whole(idle)}. `,
    `You asked to ${inWords(request)}.`,
    gone > 0 &&
      ` ${counted(gone, "other product")} had stopped selling: listed apart, and in no figure.`,
    request.required?.length > 0 &&
      ` You kept ${counted(request.required.length, "product")}, so others may have taken their place in the list.`,
    answer.log_days < 364 &&
      " These sales cover under a year, so they cannot show a season that is still to come: check the list for seasonal lines.",
  ];
  fill(
    byId("outcome"),
    element(
      "p",
      {},
      captioned(
        delisted ? `Delist ${whole(delisted)} of ${onSale}` : `Keep all ${onSale}`,
        sentences,
      ),
    ),
    tiles([
      [
        percent(answer.expected_loss_share),
        `expected loss: ${rounded(answer.expected_loss_share * answer.full_range_sales)} in ${days}`,
      ],
      [
        percent(answer.loss_ceiling_share),
        `at most, with ${percent(answer.confidence)} confidence`,
      ],
      [rounded(answer.expected_sales), `expected ${what} of what stays`],
      [rounded(answer.floor_sales), "the floor: it allows for poor trade too"],
    ]),
    warnings.map(({ message }) => element("p", { class: "doubt" }, plainly(message))),
    storeTable(answer),
  );
}

async function submit(request, signal) {
  // With this key, a try whose answer was lost makes no second job.
  const once = { "Idempotency-Key": crypto.getRandomValues(new Uint32Array(4)).join("-") };
  const within = (seconds) =>
    post("v1/jobs/store-review", { ...request, solver: { time_limit: seconds } }, once, signal);
  const receipt = await within(SECONDS_FOR_A_STORE).catch((error) => {
    if (!error.errors?.[0].maximum) throw error;
    return within(error.errors[0].maximum);
  });
  return parsed(receipt);
}

/** A review with the products kept and dropped so far, and with these other `fields`. */
function review(section, fields) {
  const request = {
    ...shown?.request,
    ...(shown && rules()),
    ...fields,
    dataset_id: currentDataset().id,
  };
  perform(
    section,
    { doing: "Starting the review", failed: "The review failed." },
    async (signal) => {
      const [before, { id }] = [location.hash, await submit(request, signal)];
      keepDataset();
      arrive(`#review/${id}`);
      try {
        return await openReview("review", id, null, signal);
      } catch (error) {
        if (signal.reason === "moved") throw error;
        if (signal.aborted) remove(`v1/jobs/${id}`).catch(() => {}); // which stops it
        arrive(before, { instead: true });
        throw error;
      }
    },
  );
}

/** A list that is handed on must be the one that the figures are for. */
function unlessChanged(act) {
  if (!hasChanges()) return act();
  say(
    byId("result"),
    "error",
    "You have kept or dropped some products. Make the cut again first, or forget those changes.",
  );
}

function saveList(type, ending) {
  const words = { doing: "Writing the list", failed: "The list could not be fetched." };
  perform(byId("result"), words, async (signal) => {
    download(
      await call(`${shown.path}/report`, { headers: { Accept: type }, signal }),
      `delist.${ending}`,
    );
    announce("The list has been downloaded.");
  });
}

function savePlan() {
  perform(
    byId("result"),
    { doing: "Saving the plan", failed: "The plan was not saved." },
    async (signal) => {
      const body = { job_id: shown.jobId, name: byId("plan-name").value.trim() || undefined };
      const { id } = await parsed(await post("v1/plans", body, {}, signal));
      arrive(`#plan/${id}`);
      byId("keeping").reset();
      return openReview("plan", id, null, signal);
    },
  );
}

whenAsked((fields) => review(byId("cut"), fields));
byId("recut").onclick = () => review(byId("result"), {});
byId("save-xlsx").onclick = () => unlessChanged(() => saveList(XLSX, "xlsx"));
byId("save-csv").onclick = () => unlessChanged(() => saveList("text/csv", "csv"));
onSubmit(byId("keeping"), () => unlessChanged(savePlan));
addEventListener("beforeunload", (event) => shown && hasChanges() && event.preventDefault());
changes.replaced = closeReview;
changes.grown = (signal) => shown && showReports(shown, null, signal);
