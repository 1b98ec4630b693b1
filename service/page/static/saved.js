// What the server keeps: plans, recent reviews and sales. Nothing here is deleted unasked.

import { isSure, perform } from "./activity.js";
import { here } from "./addresses.js";
import { call, get, parsed, remove } from "./api.js";
import { byId, counted, day, element, fill, named, quoted } from "./dom.js";

const PAGE = 20;
const moment = (when) =>
  new Date(when).toLocaleString("en-GB", { dateStyle: "medium", timeStyle: "short" });

/** For each kind: its list in the API, its address on the page, and its name and remark. */
const KINDS = [
  {
    title: "Plans",
    path: "v1/plans",
    hash: "plan",
    describe: (plan) => [
      plan.name ?? "A plan",
      `delist ${counted(plan.delisted_count, "product")} from ${day(plan.start)}; saved ${moment(plan.created_at)}`,
    ],
    loses: "The plan and its follow-up will be gone. Its sales stay.",
  },
  {
    title: "Recent reviews",
    path: "v1/jobs",
    hash: "review",
    shows: (job) =>
      job.operation === "store-review" && !["failed", "cancelled"].includes(job.state),
    describe: (job) => [
      `Review of ${moment(job.created_at)}`,
      job.expires_at ? `kept until ${moment(job.expires_at)}` : "under way",
    ],
    loses: "The review will be gone. A plan that was saved from it stays.",
  },
  {
    title: "Sales",
    path: "v1/datasets",
    hash: "sales",
    describe: (dataset) => [dataset.file_name ?? "Sales", `sent ${moment(dataset.created_at)}`],
    loses:
      "These sales will be gone. Plans that rest on them stay, but can no longer be followed up.",
  },
];

function entry(kind, item) {
  const [name, remark] = kind.describe(item);
  const onclick = async () => {
    if (!(await isSure(`Delete ${quoted(name)}?`, kind.loses, "Delete"))) return;
    perform(byId("saved"), { doing: "Deleting", failed: "It was not deleted." }, async (signal) => {
      await remove(`${kind.path}/${item.id}`, signal);
      made.remove();
      return byId("saved-title");
    });
  };
  const made = element(
    "li",
    {},
    element(
      "span",
      {},
      element("a", { href: `#${kind.hash}/${item.id}` }, named(name)),
      " ",
      element("span", { class: "note" }, remark),
    ),
    element(
      "button",
      { class: "small", "aria-label": `Delete ${quoted(name)}`, onclick },
      "Delete",
    ),
  );
  return made;
}

function listOf(kind, page) {
  const list = element("ul", { class: "plain kept" });
  const more = element("button", { class: "small" }, "Show older ones");
  const extend = ({ items, next_cursor: cursor }) => {
    list.append(...items.filter(kind.shows ?? Boolean).map((item) => entry(kind, item)));
    more.hidden = !cursor;
    more.onclick = () =>
      perform(
        byId("saved"),
        { doing: "Fetching", failed: "They could not be fetched." },
        async (signal) => extend(await get(`${kind.path}?limit=${PAGE}&cursor=${cursor}`, signal)),
      );
  };
  extend(page);
  return (list.firstChild || !more.hidden) && [element("h3", {}, kind.title), list, more];
}

async function fetchLists(options) {
  const lists = [];
  for (const kind of KINDS)
    lists.push(listOf(kind, await parsed(await call(`${kind.path}?limit=${PAGE}`, options))));
  fill(
    byId("saved-lists"),
    lists.some(Boolean) ? lists : options.signal && "Nothing is saved yet.",
  );
}

/** In the background, so that files can be dropped at once. It asks for no key by itself. */
export async function showSaved() {
  await fetchLists({ unasked: true }).catch(() => {
    const words = { doing: "Fetching", failed: "Your work could not be fetched." };
    const onclick = () =>
      perform(byId("saved"), words, (signal) =>
        fetchLists({ signal }).then(() => byId("saved-title")),
      );
    fill(byId("saved-lists"), element("button", { onclick }, "Show my saved work"));
  });
  byId("saved").hidden =
    Boolean(here().kind) || !byId("reading").hidden || !byId("saved-lists").firstChild;
}
