// The sales: taking files, showing how they were read, and adding more.
//
// While the page has all of a dataset's files, it can read them again in another way, or without
// one of them. That makes a new dataset, which takes the place of a draft that nobody has reviewed.

import { announce, isBusy, isSure, perform, showProgress } from "./activity.js";
import { arrive, here } from "./addresses.js";
import { Problem, call, get, remove, upload } from "./api.js";
import { offerCut } from "./cut.js";
import { byId, captioned, counted, element, fill, money, named, note, quoted } from "./dom.js";
import { accepted, lacking, refused, warningsOf } from "./findings.js";
import { Options } from "./options.js";
import { showSettings } from "./settings.js";

const READING = { doing: "Sending your sales", failed: "The files were not read.", sending: true };
const ADDING = {
  ...READING,
  failed: "Nothing was added.",
  409: "These sales cannot take further files. Go to “Your saved work, and new sales”, and send all the files together.",
};
const MOST_FILES_SHOWN = 12;

/** `files` is null where the page does not have them all. */
const afresh = () => ({
  files: [],
  options: new Options(),
  columns: [],
  dataset: null,
  isDraft: false,
});
let current = afresh();

export const currentDataset = () => current.dataset;

/** From now on something rests on the dataset. */
export const keepDataset = () => (current.isDraft = false);

/** Tells the review that its sales have been `replaced`, or have `grown`. */
export const changes = { replaced() {}, async grown() {} };

const size = (bytes) =>
  bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1)} MB`;

function showFiles() {
  const { files, options, dataset } = current;
  const any = Boolean(files?.length || dataset);
  const removal = (file) => ({
    class: "small",
    "aria-label": `Remove ${quoted(file.name)}`,
    onclick: () =>
      read(
        byId("files"),
        files.filter((each) => each !== file),
        options,
      ),
  });
  const names = files ? [] : dataset.file_names;
  const items = files
    ? files.map((file) => [
        element("span", {}, captioned(named(file.name), size(file.size))),
        element("button", removal(file), "Remove"),
      ])
    : names.slice(-MOST_FILES_SHOWN).map((name) => element("b", {}, named(name ?? "A file")));
  if (names.length > MOST_FILES_SHOWN)
    items.unshift(`${counted(names.length - MOST_FILES_SHOWN, "earlier file")}, and`);
  fill(
    byId("chosen"),
    items.map((item) => element("li", {}, item)),
  );
  byId("drop").className = any ? "filled" : "";
  byId("choose").className = any ? "" : "main";
  fill(byId("choose"), any ? "Add more sales, or a table of products" : "Choose files");
  byId("sample").hidden = any;
  byId("reading").hidden = !any;
  fill(byId("addition"));
}

function showReading(problem) {
  const { files, options, columns, dataset } = current;
  showFiles();
  const again = (changed) => read(byId("reading"), files, changed);
  fill(
    byId("settings"),
    note(
      "To change how they are read, go to “Your saved work, and new sales” at the top, and send the files again.",
    ),
  );
  const chosen =
    files &&
    showSettings(byId("settings"), { columns, dataset, options, several: files.length > 1 }, again);
  const settle = files && ((choices) => again(answered(chosen(), choices)));
  fill(byId("findings"), dataset ? accepted(dataset, settle) : refused(problem, settle));
  const refusal =
    problem?.questions.length > 0 ? "Before they can be read" : "They could not be read";
  fill(byId("reading-title"), dataset ? "How they were read" : refusal);
  const doubts = dataset ? warningsOf(dataset).length : 0;
  offerCut(dataset && !lacking(dataset).length ? dataset : null, doubts);
  announce(
    dataset
      ? `${counted(dataset.rows_used, "row")} used. ${counted(doubts, "point")} to check.`
      : "",
  );
}

const answered = (options, choices) => choices.reduce((all, each) => all.answered(each), options);

export function startAfresh() {
  current = afresh();
  showFiles();
  offerCut(null);
}

export async function openSales(id, signal) {
  if (current.dataset?.id === id) return;
  startAfresh();
  current = { ...current, files: null, dataset: await get(`v1/datasets/${id}`, signal) };
  showReading();
}

const columnsOf = ({ reading }) => [
  ...Object.values(reading.columns),
  ...reading.brand_price_columns,
  ...Object.keys(reading.filter_columns),
  ...reading.unused_columns,
];

/** A browser refuses a folder, and a file that has changed since it was chosen. */
async function checkReadable(file) {
  const detail = `"${file.name}" is a folder, or has been changed or moved. Choose it again.`;
  await file
    .slice(0, 1)
    .arrayBuffer()
    .catch(() => Promise.reject(new Problem({ status: 422, detail })));
}

/** Gives the `answer`, or else the `problem` with the files themselves. */
async function send(files, options, to, signal) {
  await Promise.all(files.map(checkReadable));
  const onProgress = (share) =>
    share < 1
      ? showProgress(READING.doing, `${Math.round(share * 100)}%`, share)
      : showProgress("Reading your sales");
  return upload(files, options, to, signal, onProgress).then(
    (answer) => ({ answer }),
    (problem) => (problem.status === 422 ? { problem } : Promise.reject(problem)),
  );
}

async function readAnew(files, options, signal) {
  const { answer: dataset = null, problem } = files.length
    ? await send(files, options, null, signal)
    : {};
  const earlier = current;
  if (earlier.isDraft) remove(`v1/datasets/${earlier.dataset.id}`).catch(() => {});
  changes.replaced();
  arrive(dataset ? `#sales/${dataset.id}` : "", { instead: earlier.isDraft });
  if (!files.length) return startAfresh() ?? byId("choose");
  const found = dataset ? columnsOf(dataset) : problem.columns;
  const columns = [
    ...new Set([...(files === earlier.files ? earlier.columns : []), ...found]),
  ].filter(Boolean);
  current = { files, options, columns, dataset, isDraft: Boolean(dataset) };
  byId("saved").hidden = true;
  showReading(problem);
  return byId("reading-title");
}

const read = (section, files, options) =>
  perform(section, READING, (signal) => readAnew(files, options, signal));

/** Adds files to the dataset. What comes of it is said in the element `place`. */
function add(place, files, choices = []) {
  perform(place.closest("section"), ADDING, async (signal) => {
    const { id } = current.dataset;
    const { answer, problem } = await send(files, answered(new Options(), choices), id, signal);
    const heading = (text) => element("h3", { tabindex: -1 }, text);
    if (problem) {
      const settle = (more) => add(place, files, [...choices, ...more]);
      const title = problem.questions.length
        ? "Before they can be added"
        : "Nothing was added, and your sales are as they were";
      return fill(place, heading(title), refused(problem, settle)).firstChild;
    }
    const { sales, rows_used: rows, had_already: again } = answer.added;
    current.files &&= [...current.files, ...files.filter(({ name }) => !again.includes(name))];
    current.options = answered(current.options, choices);
    current.dataset = await get(`v1/datasets/${id}`, signal);
    showReading();
    await changes.grown(signal);
    const gain =
      rows || sales
        ? `: ${counted(rows, "more row")}${sales ? `, and ${money(sales)} in sales` : ""}`
        : "";
    const text =
      again.length === files.length
        ? "These sales had that already, so nothing has changed."
        : `Added${gain}.`;
    return fill(place, heading(text)).firstChild.closest("section").querySelector("h2");
  });
}

/** Files join those that are there. */
function take(files, place = byId("addition")) {
  if (!files.length) return;
  if (current.dataset) return add(place, files);
  const kept = current.files.filter((old) => !files.some(({ name }) => name === old.name));
  read(byId("files"), [...kept, ...files], current.options);
}

export function chooseFiles(place) {
  const picker = byId("picker");
  picker.value = "";
  picker.onchange = () => take([...picker.files], place);
  picker.click();
}

byId("choose").onclick = () => chooseFiles();

// The sample goes the way of any file, so that its columns can be changed too.
byId("sample").onclick = () =>
  perform(byId("files"), { ...READING, doing: "Fetching the sample" }, async (signal) => {
    const content = await call("v1/datasets/sample-store", { signal });
    return readAnew([new File([content], "synthetic_store.csv")], new Options(), signal);
  });

async function takeDropped(files) {
  const question = `${files.map(({ name }) => quoted(name)).join(", ")} will become part of these sales, for good.`;
  if (
    current.dataset &&
    !current.isDraft &&
    !(await isSure("Add to these sales?", question, "Add"))
  )
    return;
  take(files, here().kind === "plan" ? byId("follow-addition") : undefined);
}

// Files may be dropped anywhere: a near miss would otherwise leave the page.
for (const type of ["dragover", "dragleave", "drop"]) {
  addEventListener(type, (event) => {
    if (!event.dataTransfer.types.includes("Files")) return;
    event.preventDefault();
    document.body.classList.toggle("dragging", type === "dragover" && !isBusy());
    if (type === "drop" && !isBusy()) takeDropped([...event.dataTransfer.files]);
  });
}
