// Loading an export: ask about doubts, show what it would change, store that, and follow the planning.

import { byId, dataById, element, inputById, showText } from "cartonist/elements.js";
import { address, call, CallError, CONFLICT } from "cartonist/station/calls.js";
import { changeInWords, productForm } from "cartonist/station/product-form.js";
import { questions, understanding } from "cartonist/station/questions.js";
import {
  attempt,
  button,
  carefulButton,
  clockTime,
  counted,
  keepFresh,
  longTable,
  redraw,
  table,
} from "cartonist/station/widgets.js";

/** @import { Findings, Settings } from "cartonist/station/questions.js" */

/**
 * @typedef {{answer: number, text: string, holds_for: string}} Answer
 *
 * @typedef {object} Changes
 * @property {Record<string, number>} counts
 * @property {Record<string, {order: string, detail: string}[]>} comparison
 * @property {string} basis
 * @property {string[]} cautions
 * @property {string[]} usual_sources Those that files with these columns came from.
 * @property {{headers: string[]}} file
 * @property {Answer[]} answers
 * @property {number} orders
 * @property {number} blocked
 *
 * @typedef {Findings & Changes} Preview
 *
 * @typedef {object} Load
 * @property {number} upload
 * @property {string} name
 * @property {string} source
 * @property {number} time
 * @property {Record<string, number>} states
 * @property {number | null} taken_back
 * @property {boolean} can_be_taken_back
 */

const [PLANNING_SECONDS, IDLE_SECONDS] = [0.5, 10]; // between two looks at the latest loads
const LISTED_OPEN = 20; // a longer list of new orders starts folded
const UNNAMED = "the main shop";
/** @type {Record<string, {will: string, was: string, isWarning?: boolean}>} */
const OUTCOMES = {
  "already packed": {
    will: "cannot be touched, since packing has begun; the manager's page will list any that need a decision",
    was: "not touched, since packing has begun",
    isWarning: true,
  },
  clashing: {
    will: "left out, since they may be another shop's orders with the same ids; if so, name that shop above",
    was: "left out, as they may be another shop's",
    isWarning: true,
  },
  older: {
    will: "not changed, since this file seems older",
    was: "not changed, as the file seemed older",
    isWarning: true,
  },
  withdrawn: { will: "to withdraw", was: "withdrawn" },
  changed: { will: "to change", was: "changed" },
  added: { will: "to add", was: "added" },
};
/** @type {Record<string, string>} */
const TAKEN_BACK = {
  removed: "removed",
  restored: "as before",
  "already packed": "packed, and listed for the manager",
};

/** @type {string[]} */
const fields = dataById("fields");
/** @type {{file: File, source: string | null, takesDoubtful: boolean} | null} */
let chosen = null; // its `source` is null until one is settled
/** @type {string[]} */
let sources = [];

/** @param {NonNullable<typeof chosen>} choice */
function queryOf({ file, source, takesDoubtful }) {
  return {
    name: file.name,
    modified: Math.max(0, file.lastModified / 1000),
    source,
    doubtful: takesDoubtful ? "take" : "skip",
  };
}

async function preview() {
  const choice = chosen;
  if (!choice) return;
  byId("preview").replaceChildren(element("p", {}, `Reading ${choice.file.name}… `, element("progress", {})));
  /** @type {Preview} */
  const found = await call("preview", { query: queryOf(choice), body: choice.file }).catch((error) => {
    byId("preview").replaceChildren(button(`Read ${choice.file.name} again`, preview));
    throw error;
  });
  if (choice !== chosen) return;
  if (choice.source === null && found.usual_sources.length < 2 && !found.fault) {
    choice.source = found.usual_sources[0] ?? "";
    if (choice.source) return preview();
  }
  byId("preview").replaceChildren(...previewParts(found, choice));
  await refresh();
}

/**
 * @param {Preview} found
 * @param {NonNullable<typeof chosen>} choice
 */
function previewParts(found, choice) {
  /** @param {Settings} settings */
  const answer = async (settings) => {
    await call("answers", { query: { name: choice.file.name }, body: { settings, file: found.file } });
    await preview();
  };
  const blocked = found.blocked ? `, and ${found.blocked.toLocaleString("en")} that cannot be packed` : "";
  const name = choice.file.name;
  return [
    element(
      "h2",
      {},
      found.fault ? `${name} cannot be loaded yet` : `${name} has ${counted(found.orders, "order")}${blocked}`,
    ),
    ...questions(found, answer, ({ unknown_sku: sku }) =>
      sku === undefined ? "" : productForm({ sku }, (change) => {
        showText("result", `${sku} has a size now. ${changeInWords(change)}`);
        return preview();
      })),
    ...(found.answers.length
      ? [element("h3", {}, "It is read with these answers of yours"), answerList(found.answers)]
      : []),
    ...(found.fault ? [] : [sourceChoice(choice), ...(choice.source === null ? [] : changeParts(found, choice))]),
    ...understanding(found),
    found.file.headers.length ? columnChoice(found.file.headers, answer) : "",
  ];
}

/** @param {NonNullable<typeof chosen>} choice */
function sourceChoice(choice) {
  const known = [...new Set(["", ...sources, choice.source ?? ""])];
  const options = known.map((source) => element("option", { selected: source === choice.source }, source || UNNAMED));
  const select = element("select", { id: "source" }, ...options, element("option", {}, "another shop or channel…"));
  if (choice.source === null) select.selectedIndex = -1;
  const name = element("input", { id: "new-source", placeholder: "Its name", ariaLabel: "Its name", maxLength: 100 });
  /** @param {string} source */
  const settle = (source) => {
    choice.source = source;
    return preview();
  };
  const naming = element("form", { hidden: true }, name, " ", element("button", {}, "Compare"));
  naming.onsubmit = (event) => {
    event.preventDefault();
    attempt(() => settle(name.value.trim().toLowerCase()));
  };
  select.onchange = () => {
    if (select.selectedIndex < known.length) return attempt(() => settle(known[select.selectedIndex]));
    document.getElementById("changes")?.remove();
    naming.hidden = false;
    name.focus();
  };
  const question = choice.source === null
    ? "Files like this have come from several shops. These orders are from "
    : "These orders are from ";
  return element("div", { className: "bar" }, element("label", {}, question, select), naming);
}

/**
 * @param {Preview} found
 * @param {NonNullable<typeof chosen>} choice
 */
function changeParts(found, choice) {
  const { comparison, counts, cautions } = found;
  const known = (counts.known ?? 0) - (comparison.older?.length ?? 0);
  const anyway = element("input", { type: "checkbox", id: "anyway", checked: choice.takesDoubtful });
  anyway.onchange = () => {
    choice.takesDoubtful = anyway.checked;
    attempt(preview);
  };
  const hasDoubtful = comparison.older || comparison.clashing || choice.takesDoubtful;
  const changesSomething = Object.keys(comparison).some((outcome) => !["older", "clashing"].includes(outcome));
  return [element(
    "div",
    { id: "changes" },
    ...cautions.map((caution) => element("p", { className: "warning" }, caution)),
    ...comparisonLists(comparison, "will"),
    known ? element("p", {}, `${counted(known, "order")} known already, with nothing new.`) : "",
    changesSomething ? "" : element("p", {}, "Loading it changes nothing."),
    hasDoubtful
      ? element("p", {}, element("label", {}, anyway, " This file is right: take the doubtful changes too"))
      : "",
    element(
      "p",
      {},
      button("Load it", () => store(found, choice), { className: "main", id: "store" }),
      button("Cancel", cancel),
    ),
  )];
}

/**
 * @param {Changes["comparison"]} comparison
 * @param {"will" | "was"} tense
 */
function comparisonLists(comparison, tense) {
  return Object.entries(OUTCOMES).filter(([outcome]) => comparison[outcome]).map(([outcome, words]) => {
    const rows = comparison[outcome].map(({ order, detail }) => [order, detail]);
    const isOpen = words.isWarning || (tense === "will" && (outcome !== "added" || rows.length <= LISTED_OPEN));
    const summary = element("summary", {}, `${counted(rows.length, "order")} ${words[tense]}`);
    return element(
      "details",
      { open: isOpen, className: words.isWarning ? "warning" : "" },
      summary,
      longTable(["Order", ""], rows),
    );
  });
}

/**
 * @param {string[]} headers
 * @param {(settings: Settings) => unknown} answer
 */
function columnChoice(headers, answer) {
  const header = element(
    "select",
    { id: "header", ariaLabel: "Column" },
    ...headers.map((text) => element("option", { value: text }, text)),
  );
  const field = element(
    "select",
    { id: "field", ariaLabel: "Field" },
    ...fields.map((text) => element("option", {}, text)),
  );
  const save = button("Read it so", () => answer({ orders: { columns: { [field.value]: header.value } } }));
  return element("p", {}, "If a column is misread, name it yourself: ", header, " is the ", field, " ", save);
}

/** @param {Answer[]} answers */
function answerList(answers, withScope = false) {
  /** @param {number} answer */
  const remove = async (answer) => {
    await call("answers", { method: "DELETE", query: { answer } });
    showText("result", "That answer is removed. To correct orders that were read with it, load their file again.");
    await (chosen ? preview() : refresh());
  };
  return element(
    "ul",
    { className: "answers" },
    ...answers.map(({ answer, text, holds_for: scope }) =>
      element(
        "li",
        {},
        `${text} `,
        button("Remove", () => remove(answer)),
        withScope ? element("div", { className: "note" }, `For ${scope}`) : "",
      )
    ),
  );
}

function cancel() {
  chosen = null;
  byId("preview").replaceChildren();
}

/**
 * @param {Preview} found
 * @param {NonNullable<typeof chosen>} choice
 */
async function store({ basis }, choice) {
  /** @type {Preview} */
  let taken;
  try {
    taken = await call("uploads", { query: { ...queryOf(choice), basis }, body: choice.file });
  } catch (error) {
    if (!(error instanceof CallError && error.status === CONFLICT)) throw error;
    await preview();
    throw new Error("Nothing was loaded, since some orders changed while you looked. Check the lists again.");
  }
  cancel();
  const isNews = Object.keys(taken.comparison).length > 0;
  showText("result", `${choice.file.name} is loaded${isNews ? "." : ", and changed nothing."}`);
  byId("preview").replaceChildren(...comparisonLists(taken.comparison, "was"));
  await refresh();
}

/** @param {Load} load */
async function takeBack({ upload, name }) {
  /** @type {{orders: Record<string, string[]>}} */
  const { orders } = await call("uploads", { method: "DELETE", query: { upload } });
  cancel();
  const outcomes = Object.entries(orders);
  const counts = outcomes.map(([outcome, ids]) => `${counted(ids.length, "order")} ${TAKEN_BACK[outcome]}`);
  showText("result", `${name} is taken back: ${counts.join("; ") || "it had changed nothing"}.`);
  const rows = outcomes.flatMap(([outcome, ids]) => ids.map((id) => [id, TAKEN_BACK[outcome]]));
  if (rows.length) {
    byId("preview").append(
      longTable(["Order", ""], rows),
    );
  }
  await refresh();
}

/** @param {Load} load */
function loadRow(load) {
  const { waiting = 0, planned = 0, packed = 0, blocked = 0 } = load.states;
  const name = load.source ? `${load.name} (${load.source})` : load.name;
  if (load.taken_back) return [name, clockTime(load.time), "", "", "", `Taken back ${clockTime(load.taken_back)}`, ""];
  const rows = planned + packed
    ? element("a", { href: address("parcels.csv", { upload: load.upload }) }, "Parcel rows")
    : "";
  const progress = element("progress", {
    max: waiting + planned + packed,
    value: planned + packed,
    ariaLabel: "Orders planned",
  });
  const back = load.can_be_taken_back ? takeBackButton(load) : "";
  return [
    name,
    clockTime(load.time),
    ...[waiting + planned, packed, blocked].map(String),
    waiting ? progress : rows,
    back,
  ];
}

/** @type {Map<number, HTMLElement>} */
const takeBackButtons = new Map(); // kept, so that a refresh does not take a question away

/** @param {Load} load */
function takeBackButton(load) {
  const made = takeBackButtons.get(load.upload) ??
    carefulButton("Take back", "Undo all that it changed?", () => takeBack(load));
  takeBackButtons.set(load.upload, made);
  return made;
}

const refresh = keepFresh(async () => {
  /** @type {[{uploads: Load[], sources: string[]}, {answers: Answer[]}]} */
  const [latest, { answers }] = await Promise.all([call("uploads"), call("answers")]);
  sources = latest.sources;
  const headings = ["File", "Loaded", "To pack", "Packed", "Cannot be packed", "", ""];
  redraw(
    "uploads",
    latest.uploads,
    () => [latest.uploads.length ? table(headings, latest.uploads.map(loadRow), [0, 6]) : "None yet."],
  );
  redraw("answers", answers, () => [answers.length ? answerList(answers, true) : "None yet."]);
  return latest.uploads.some(({ states }) => states.waiting) ? PLANNING_SECONDS : IDLE_SECONDS;
});

/** @param {File | undefined} file */
function take(file) {
  if (!file) return;
  attempt(async () => {
    cancel();
    showText("result", "");
    if (file.size > Number(byId("drop").dataset.maxBytes)) throw new Error(`${file.name} is larger than the limit.`);
    // A copy, so that what is stored is what was shown.
    const copy = new File([await file.arrayBuffer()], file.name, { lastModified: file.lastModified });
    chosen = { file: copy, source: null, takesDoubtful: false };
    inputById("file").value = "";
    await preview();
  });
}

inputById("file").onchange = () => take(inputById("file").files?.[0]);
document.ondragover = (event) => {
  event.preventDefault();
  byId("drop").classList.add("over");
};
document.ondragleave = () => byId("drop").classList.remove("over");
document.ondrop = (event) => {
  event.preventDefault();
  byId("drop").classList.remove("over");
  take(event.dataTransfer?.files[0]);
};
