// The page's steps: take files, have them read, and ask how much to cut.
// The server holds one dataset for the page. Each reading replaces it, and leaving deletes it.
//
// The page decides nothing about a file. It sends the files with the options chosen so far, shows
// what the server says, turns each answer of the user's into an option, and sends them again.
//
//   findings, questions, settings   what is shown of a reading, its questions, and the form beside it
//   options                         the upload's options, and their names on the page
//   review                          the job, its reports and its downloads
//   activity, api, dom              one piece of work at a time, calls to the server, and elements

import { announce, isBusy, perform, say, showProgress } from "./activity.js";
import { Problem, call, discard, upload, watchReadiness } from "./api.js";
import { byId, captioned, counted, element, fill, named, onSubmit } from "./dom.js";
import { accepted, lacking, refused, warningsOf } from "./findings.js";
import { Options } from "./options.js";
import { forgetReview, review } from "./review.js";
import { showSettings } from "./settings.js";

const READING = { doing: "Sending your sales", failed: "The files were not read." };

let current = { files: [], options: new Options(), columns: [], dataset: null };

function forgetDataset() {
  forgetReview();
  if (current.dataset) discard(`v1/datasets/${current.dataset.id}`);
}

const size = (bytes) =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

function showFiles(files) {
  byId("drop").className = "filled";
  fill(
    byId("chosen"),
    files.map((file) => element("li", {}, captioned(named(file.name), size(file.size)))),
  );
  Object.assign(byId("choose"), { className: "", textContent: "Choose other files" });
  byId("add").hidden = false;
}

function showReading(problem) {
  const { files, options, columns, dataset } = current;
  const again = (changed) => read(byId("reading"), files, changed);
  const chosen = showSettings(
    byId("settings"),
    { columns, dataset, options, several: files.length > 1 },
    again,
  );
  const settle = (choices) => again(choices.reduce((all, each) => all.answered(each), chosen()));
  fill(byId("findings"), dataset ? accepted(dataset, settle) : refused(problem, settle));
  const askable = problem?.questions.length > 0;
  fill(
    byId("reading-title"),
    dataset ? "How they were read" : askable ? "Before they can be read" : "They could not be read",
  );
  byId("reading").hidden = false;
  byId("cut").hidden = !dataset || lacking(dataset).length > 0;
  const doubts = dataset ? warningsOf(dataset).length : 0;
  fill(
    byId("open-doubts"),
    doubts > 0 &&
      `${counted(doubts, "point")} to check above. Unless you apply a change, the sales are used as they were read.`,
  );
  announce(
    dataset
      ? `${counted(dataset.rows_used, "row")} used. ${counted(doubts, "point")} to check.`
      : "",
  );
}

const columnsOf = ({ reading }) => [
  ...Object.values(reading.columns),
  ...reading.brand_price_columns,
  ...Object.keys(reading.filter_columns),
  ...reading.unused_columns,
];

/** A browser refuses a folder, and a file that has changed since it was chosen. */
async function checkReadable(file) {
  await file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => {
      throw new Problem({
        status: 422,
        detail: `"${file.name}" is a folder, or has been changed or moved. Choose the files again.`,
      });
    });
}

async function send(files, options, signal) {
  await Promise.all(files.map(checkReadable));
  const onProgress = (share) =>
    share < 1
      ? showProgress(READING.doing, `${Math.round(share * 100)}%`, share)
      : showProgress("Reading your sales");
  let dataset = null;
  let problem = null;
  try {
    dataset = await upload(files, options, signal, onProgress);
  } catch (error) {
    if (error.status !== 422) throw error;
    problem = error;
  }
  const found = dataset ? columnsOf(dataset) : problem.columns;
  const columns = [
    ...new Set([...(files === current.files ? current.columns : []), ...found]),
  ].filter(Boolean);
  forgetDataset();
  current = { files, options, columns, dataset };
  showFiles(files);
  showReading(problem);
  return byId("reading-title");
}

function read(section, files, options = new Options()) {
  if (files.length) perform(section, READING, (signal) => send(files, options, signal));
}

function chooseFiles(take) {
  const picker = byId("picker");
  picker.value = "";
  picker.onchange = () => take([...picker.files]);
  picker.click();
}

byId("choose").onclick = () => chooseFiles((files) => read(byId("files"), files));
byId("add").onclick = () =>
  chooseFiles((added) => {
    const kept = current.files.filter(
      (file) => !added.some(({ name, size }) => name === file.name && size === file.size),
    );
    read(byId("files"), [...kept, ...added], current.options);
  });

// The sample goes the way of any file, so that its columns can be changed too.
byId("sample").onclick = () =>
  perform(byId("files"), { ...READING, doing: "Fetching the sample" }, async (signal) => {
    const content = await call("v1/datasets/sample-store", { signal });
    return send([new File([content], "synthetic_store.csv")], new Options(), signal);
  });

// Files may be dropped anywhere: a near miss would otherwise leave the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover" && !isBusy());
    if (type === "drop") read(byId("files"), [...event.dataTransfer.files]);
  });
}

const inputs = byId("question").elements;

function followWay() {
  for (const { value, checked } of inputs.way) inputs[value].disabled = !checked;
}

byId("question").onchange = followWay;
byId("more").addEventListener("invalid", () => (byId("more").open = true), true);
onSubmit(byId("question"), () => {
  if (!byId("pending").hidden) {
    return say(
      byId("reading"),
      "error",
      "You have changed how the files are read. Read them again, or discard the changes, before the review.",
    );
  }
  const way = inputs.way.value;
  const percent = inputs[way].valueAsNumber;
  const share = (number) => Number((number / 100).toPrecision(12));
  const request = {
    dataset_id: current.dataset.id,
    [way]: share(percent),
    substitution: share(inputs.substitution.valueAsNumber),
  };
  if (inputs.horizon_days.value) request.horizon_days = inputs.horizon_days.valueAsNumber;
  review(
    request,
    way === "keep_share"
      ? `keep ${percent}% of each category`
      : `lose no more than ${percent}% of the store’s sales`,
  );
});

addEventListener("beforeunload", (event) => isBusy() && event.preventDefault());
addEventListener("pagehide", forgetDataset);
addEventListener("pageshow", (event) => (event.persisted ? location.reload() : followWay()));
watchReadiness();
