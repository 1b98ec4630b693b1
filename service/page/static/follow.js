// A plan's follow-up: the sales since, against what it promised.

import { perform } from "./activity.js";
import { call, get } from "./api.js";
import {
  byId,
  counted,
  day,
  disclosure,
  download,
  element,
  fill,
  money,
  named,
  note,
  row,
  table,
  tiles,
  whole,
} from "./dom.js";
import { chooseFiles, currentDataset } from "./files.js";

const MOST_ROWS = 200; // the download has them all
const FIGURES = ["On track", "So far", "Floor", "Expected"];

const figures = (each) => [
  element("b", { class: each.on_track ? "held" : "missed" }, each.on_track ? "yes" : "no"),
  ...[each.actual_sales, each.floor_so_far, each.expected_so_far].map(money),
];

function findings(found) {
  const { still_selling: selling, categories, weeks } = found;
  const off = categories.filter((each) => each.on_track === false).length;
  const shortfall = (each) => each.actual_sales - each.floor_so_far;
  const worstFirst = categories
    .filter((each) => each.on_track !== null)
    .sort((a, b) => shortfall(a) - shortfall(b));
  const product = ({ name, code, category, sales, last_sold: last }) =>
    row(
      [
        named(name),
        " ",
        element(
          "span",
          { class: "note" },
          code && code !== name && [named(code), ", "],
          named(category),
        ),
      ],
      money(sales),
      day(last),
    );
  return [
    tiles([
      [
        money(found.actual_sales),
        `${found.is_profit ? "earned" : "sold"} by the products that you kept`,
      ],
      [money(found.floor_so_far), "the floor so far"],
      [money(found.expected_so_far), "expected so far"],
      [
        `${whole(found.days)} of ${counted(Math.round(found.horizon_days), "day")}`,
        `${day(found.start)} to ${day(found.until)}`,
      ],
    ]),
    note(
      `Beside that, the delisted products brought ${money(found.delisted_sales)}, and new or returned ones and new stores ${money(found.other_sales)}.`,
    ),
    note(found.about_the_loss),
    disclosure(
      "Week by week",
      table(
        ["Up to", ...FIGURES],
        weeks.map((each) => row(day(each.until), ...figures(each))),
      ),
    ),
    disclosure(
      `By category: ${whole(off)} of ${whole(worstFirst.length)} below their own floor`,
      table(
        ["Category", ...FIGURES],
        worstFirst.map((each) => row(named(each.name), ...figures(each))),
      ),
    ),
    selling.length > 0 &&
      disclosure(
        `${counted(selling.length, "delisted product has", "delisted products have")} still sold`,
        table(["Product", "Sold since", "Last sale"], selling.slice(0, MOST_ROWS).map(product)),
        selling.length > MOST_ROWS &&
          note(`These are the ${MOST_ROWS} largest. The download has them all.`),
      ),
  ];
}

/** Of a review that is a plan. With none, the section goes. */
export async function showFollowUp(review, signal) {
  byId("follow").hidden = !review;
  if (!review) return;
  fill(byId("follow-addition"));
  byId("follow-buttons").hidden = !currentDataset();
  if (!currentDataset())
    return fill(
      byId("so-far"),
      note("The sales behind this plan have been deleted, so it cannot be followed up."),
    );
  const path = `${review.path}/follow-up`;
  const found = await get(path, signal);
  const look = found.on_track === null ? "remark" : found.on_track ? "remark good" : "error";
  const verdict = found.days
    ? found.verdict
    : `The plan is saved. Add your sales from ${day(found.start)} on, as they come in, to see whether they are on track.`;
  fill(
    byId("so-far"),
    element("p", { class: look, id: "verdict" }, verdict),
    found.days > 0 && findings(found),
  );
  byId("save-follow").hidden = !found.days;
  byId("save-follow").onclick = () =>
    perform(
      byId("follow"),
      { doing: "Writing the follow-up", failed: "It could not be fetched." },
      async (own) =>
        download(
          await call(path, { headers: { Accept: "text/html" }, signal: own }),
          "follow-up.html",
        ),
    );
}

byId("add-week").onclick = () => chooseFiles(byId("follow-addition"));
