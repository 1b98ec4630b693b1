// The page's addresses, and what each shows. All that it shows is on the server, so any address can
// be reloaded, kept or come back to.
//
//   #                 new sales, and the saved work        files, saved
//   #sales/ID         a dataset, and how much to cut       files, findings, settings, cut
//   #review/ID[/N]    a job's list, and a report           review, list, reports
//   #plan/ID[/N]      the same for a plan, and its follow-up       follow
//
// The page decides nothing about a file or a product. It sends what the user chose, and shows what
// the server says. `options` and `questions` have the upload's words. `activity` runs one piece of
// work at a time, `api` calls the server, `addresses` moves between these, and `dom` makes elements.

import { isSending, perform, stop } from "./activity.js";
import { here, whenMoved } from "./addresses.js";
import { watchReadiness } from "./api.js";
import { byId } from "./dom.js";
import { openSales, startAfresh } from "./files.js";
import { closeReview, openReview } from "./review.js";
import { showSaved } from "./saved.js";

async function show(signal) {
  const { kind, id, part } = here();
  if (kind === "review" || kind === "plan") return openReview(kind, id, part, signal);
  closeReview();
  await openSales(id, signal);
  return byId("reading-title");
}

async function followAddress() {
  await stop();
  const { kind } = here();
  byId("home").hidden = !kind;
  byId("saved").hidden = true;
  if (kind)
    return perform(byId("files"), { doing: "Opening", failed: "That could not be opened." }, show);
  closeReview();
  startAfresh();
  showSaved();
}

whenMoved(followAddress);
addEventListener("beforeunload", (event) => isSending() && event.preventDefault());
watchReadiness();
followAddress();
