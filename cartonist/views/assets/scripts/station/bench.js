// The bench. It leads through an order parcel by parcel, and every command is a key, a button and a barcode.

import { byId, element, inputById, isTypedCharacter, showText } from "cartonist/elements.js";
import { call, CallError, messageOf, NOT_FOUND } from "cartonist/station/calls.js";
import { slipOf, warningOf } from "cartonist/station/order-view.js";
import * as outbox from "cartonist/station/outbox.js";
import { COMMAND_MARK, isCommandOrOrder, splitOffScan } from "cartonist/station/scanner.js";
import { counted, orderInWords, weightUnit } from "cartonist/station/widgets.js";
import { showSlip } from "cartonist/viewer.js";

/** @import { Choice, OrderView } from "cartonist/station/order-view.js" */
/** @import { Entry } from "cartonist/station/outbox.js" */
/** @typedef {{carton?: string, weight?: number, confirmed?: boolean}} Details */

// The same action again within this time is a scanner's second beep, or a bouncing key. Nobody packs a parcel so fast.
const REPEAT_MILLISECONDS = 2000;
const SCAN_SECONDS = 15;
const USED = "!USED ";
const OTHER_PACKAGING = "other packaging";

const [scanField, weightField, benchField] = [inputById("scan"), inputById("weight"), inputById("bench")];
/** @type {OrderView | null} */
let view = null;
let index = 0; // of the parcel that is shown
/** @type {(() => unknown) | null} */
let onOk = null; // what the question on the screen leads to
/** @type {{choices: Choice[], marked: number} | null} */
let whichOrder = null;
let last = { action: "", time: 0 };
/** @type {Omit<Entry, "time"> | null} */
let notSaved = null; // a packing of this order that was refused or doubted, and not put right
let queue = Promise.resolve();

/**
 * Scans and keys take effect in the sequence that they came in.
 * @param {() => unknown} work
 */
function inTurn(work) {
  queue = queue.then(async () => void await work()).catch((error) => warn(messageOf(error)));
}

/** @param {number} bytes */
function randomText(bytes) {
  return [...crypto.getRandomValues(new Uint8Array(bytes))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

// What the screen shows.

/** @param {string} text */
function say(text, className = "") {
  showText("message", text);
  byId("message").className = className;
  [onOk, whichOrder] = [null, null];
  offer([]);
}

/** @param {string} text */
const warn = (text) => say(text, "warning");

/** @param {{label: string, work: () => unknown, isMarked?: boolean}[]} choices */
function offer(choices) {
  const buttons = choices.map(({ label, work, isMarked }) =>
    element("button", { onclick: () => inTurn(work), ariaPressed: isMarked ? "true" : null }, label)
  );
  byId("choices").replaceChildren(...buttons);
  byId("choices").hidden = !buttons.length;
}

/**
 * @param {OrderView | null} shown
 * @param {number} [number] The parcel to show if it is open. Otherwise the first open one is shown.
 */
function show(shown, number) {
  view = shown;
  const open = (view?.parcels ?? []).filter(({ state }) => state === "open");
  const wanted = open.find((parcel) => parcel.number === number) ?? open[0];
  showParcel(Math.max(0, view?.parcels.indexOf(wanted) ?? 0));
}

/** @param {number} at */
function showParcel(at) {
  index = at;
  const [slip, parcel] = [view && slipOf(view), view?.parcels[index]];
  showSlip(slip, index, (chosen) => inTurn(() => goTo(chosen)));
  const isOpen = Boolean(slip) && parcel?.state === "open";
  const carton = slip?.cartons[index];
  const hasCarton = isOpen && Boolean(parcel?.carton) && !carton?.ownBox;
  const isOneOfSeveral = Boolean(slip && slip.cartons.length > 1);
  const shownButtons = {
    packed: isOpen,
    other: isOpen,
    misfit: hasCarton,
    out: hasCarton,
    spare: isOpen && isOneOfSeveral,
    next: isOneOfSeveral,
    undo: view?.last_step?.bench === benchField.value,
    scale: isOpen,
  };
  for (const [id, isShown] of Object.entries(shownButtons)) byId(id).hidden = !isShown;
  document.querySelectorAll(".kind").forEach((word) => word.textContent = carton?.kind ?? "carton");
  byId("undone").textContent = view?.last_step?.text ?? "";
  weightField.value = String(parcel?.weight ?? "");
  scanField.focus({ preventScroll: true });
  window.scrollTo(0, 0);
}

/** What is next for the packer. */
function guidance() {
  const parcels = view?.parcels ?? [];
  const open = parcels.filter(({ state }) => state === "open").length;
  if (parcels.length < 2 || !open) return "";
  const parcel = parcels[index];
  const toGo = open === parcels.length
    ? `This order has ${open} parcels.`
    : `Still to pack: ${open} of ${parcels.length} parcels.`;
  return parcel.state === "open" ? `${toGo} Now pack parcel ${parcel.number}.` : toGo;
}

// Opening an order.

/**
 * @param {string} order
 * @param {string} [source]
 */
async function openOrder(order, source) {
  const left = view;
  if (notSaved) outbox.keepInView(notSaved);
  notSaved = null;
  show(null); // so that a key cannot act on the last order if this one is unknown
  last = { action: "", time: 0 };
  /** @type {OrderView} */
  let opened;
  try {
    opened = await call("scan", { body: { order, source, bench: benchField.value }, seconds: SCAN_SECONDS });
  } catch (error) {
    if (error instanceof CallError && error.refusal.choices) return askWhichOrder(error.refusal.choices, -1);
    const isUnknown = error instanceof CallError && error.status === NOT_FOUND;
    return warn(isUnknown ? `Order ${order} is in none of the files that were loaded.` : messageOf(error));
  }
  show(opened);
  const standing = outbox.isWaiting(opened) ? "What you last did to this order is not saved yet." : warningOf(opened);
  const isAnother = left && (left.order !== opened.order || left.source !== opened.source);
  const warning = `${isAnother ? unfinished(left) : ""} ${standing}`.trim();
  say(`${warning} ${guidance()}`.trim(), warning && "warning");
}

/**
 * A warning, if an order is put down with some of its parcels packed and others not.
 * @param {OrderView} left
 */
function unfinished(left) {
  const open = left.parcels.filter(({ state }) => state === "open").length;
  if (!open || open === left.parcels.length || outbox.isWaiting(left)) return "";
  return `Order ${orderInWords(left)} is not finished: it has ${counted(open, "parcel")} still to pack.`;
}

/**
 * @param {Choice[]} choices
 * @param {number} marked
 */
function askWhichOrder(choices, marked) {
  warn("Several orders have this id. Click the right one, or scan Next parcel until it is marked, and then OK.");
  offer(choices.map((choice, at) => ({
    label: `${orderInWords(choice)}${choice.state === "packed" ? ", packed" : ""}: ${choice.goods}`,
    work: () => openOrder(choice.order, choice.source),
    isMarked: at === marked,
  })));
  whichOrder = { choices, marked };
  if (marked >= 0) onOk = () => openOrder(choices[marked].order, choices[marked].source);
}

// Acting on it.

function openParcel() {
  const parcel = view?.slip && view.parcels[index];
  if (!view || !parcel) throw new Error(view ? warningOf(view) : "Scan an order first.");
  if (parcel.state !== "open") throw new Error(`Parcel ${parcel.number} is packed already. ${guidance()}`);
  return parcel;
}

/**
 * Says whether the action was saved.
 * @param {string} action
 * @param {string} text What was done, in words.
 * @param {Details} details
 * @returns {Promise<boolean>}
 */
async function act(action, text, details = {}) {
  if (!view) throw new Error("Scan an order first.");
  if (outbox.isWaiting(view)) throw new Error("What you last did to this order is not saved yet.");
  const { order, source, revision } = view;
  const request = { order, source, revision, action, bench: benchField.value, request: randomText(16), parcel: index };
  const [before, words] = [view, `order ${orderInWords(view)}, ${text}`];
  let outcome;
  try {
    outcome = await outbox.send({ ...request, ...details }, words);
  } catch (error) {
    if (outbox.PACKING.includes(action)) notSaved = { action: request, text: words, refusal: messageOf(error) };
    if (!(error instanceof CallError && error.refusal.can_be_confirmed)) throw error;
    warn(`${error.message} ${details.weight ? "Correct it, or scan" : "Scan"} OK if it is right.`);
    const confirm = () => act(action, text, { ...details, confirmed: true });
    offer([{ label: "OK, it is right", work: confirm }]);
    onOk = confirm;
    if (details.weight) weightField.select();
    return false;
  }
  if (outbox.PACKING.includes(action)) notSaved = null;
  if (!outcome.view) warn("That is not saved yet. It is sent again until it is.");
  else showOutcome(outcome.view, outcome.isSaved, action, before);
  if (action !== "weighed") last = { action, time: performance.now() };
  return outcome.isSaved;
}

/**
 * @param {OrderView} answer
 * @param {boolean} isSaved
 * @param {string} action
 * @param {OrderView} before
 */
function showOutcome(answer, isSaved, action, before) {
  const { number, carton } = before.parcels[index] ?? {};
  show(answer, action === "undo" ? undefined : number);
  if (!isSaved) return warn(warningOf(answer) || "This order has changed. Check the slip before you go on.");
  if (action === "undo") return say(`Undone: ${before.last_step?.text}. ${warningOf(answer) || guidance()}`);
  if (answer.packed && !answer.conflict) {
    return say(`Order ${orderInWords(answer)} is packed, in ${answer.packed.cartons.join(" + ")}. Scan the next.`);
  }
  if (!answer.slip) return warn(warningOf(answer));
  if (answer.has_no_other_plan) return warn(`That is noted, but no other carton holds all these goods. ${guidance()}`);
  const newPlan = `New plan: take ${answer.parcels[index].carton}.`;
  if (action === "misfit") return say(`${newPlan} ${guidance()}`);
  if (action === "out_of_stock") return say(`${carton} is now out of stock at every bench. ${newPlan} ${guidance()}`);
  /** @param {OrderView} one */
  const others = (one) =>
    one.parcels
      .filter((parcel) => parcel.state === "open" && parcel.number !== number)
      .map(({ carton, goods }) => JSON.stringify({ carton, goods }))
      .join();
  const isReplanned = others(answer) !== others(before);
  const done = action === "weighed" ? `The weight of parcel ${number} is saved.` : `Parcel ${number} is done.`;
  say(`${done} ${isReplanned ? "The other parcels have a new plan. " : ""}${guidance()}`, isReplanned ? "warning" : "");
}

/**
 * Refuses the second of two scans of one code. It would pack the next parcel unseen, or take a second carton out of stock.
 * @param {string} action
 * @param {number} time When the command came.
 */
function refuseRepeat(action, time) {
  if (action !== last.action || time - last.time > REPEAT_MILLISECONDS) return false;
  const earlier = byId("message").textContent?.replace(/ That came twice.*/, "");
  showText("message", `${earlier} That came twice, and counted once. If you meant it, do it again.`);
  return true;
}

/**
 * A number as a scale or a person writes it, or else NaN.
 * @param {string} text
 */
function weightIn(text) {
  const digits = text.trim().replace(new RegExp(`\\s*${weightUnit}$`, "i"), "");
  const hasThousands = weightUnit === "g" && /^\d{1,3}(,\d{3})+$/.test(digits);
  const plain = hasThousands ? digits.replaceAll(",", "") : digits.replace(",", ".");
  return /^(\d+\.?\d*|\.\d+)$/.test(plain) && Number(plain) > 0 ? Number(plain) : NaN;
}

function typedWeight() {
  if (!weightField.value.trim()) return undefined;
  const weight = weightIn(weightField.value);
  if (Number.isNaN(weight)) {
    throw new Error(`${weightField.value} is no weight in ${weightUnit}. Correct it, or clear it.`);
  }
  return weight;
}

/** Saves a weight that is typed and not saved. Says whether the bench may go on to something else. */
async function saveWeight() {
  const parcel = view?.slip && view.parcels[index];
  const weight = weightIn(weightField.value);
  const isAskedAbout = Boolean(onOk); // and the packer has gone on without an answer
  if (!view || !parcel || !weight || weight === parcel.weight || isAskedAbout || outbox.isWaiting(view)) return true;
  await act("weighed", `parcel ${parcel.number} weighs ${weight} ${weightUnit}`, { weight });
  return !onOk;
}

/** @param {string} [carton] */
function pack(carton) {
  const parcel = openParcel();
  if (!carton && !parcel.carton) return offerCartons();
  const text = `parcel ${parcel.number} is packed in ${carton ?? parcel.carton}`;
  return act("parcel_packed", text, { carton, weight: typedWeight() });
}

/** @param {string} name */
function cartonNamed(name) {
  const names = [...view?.cartons ?? [], OTHER_PACKAGING];
  return names.find((one) => one === name) ?? names.find((one) => one.toLowerCase() === name.toLowerCase());
}

/** @param {string} name */
function use(name) {
  openParcel();
  const carton = cartonNamed(name);
  if (!carton) throw new Error(`There is no carton ${name}.`);
  return pack(carton);
}

function offerCartons() {
  openParcel();
  say("Which packaging did you use? Scan it, type its name or click it.");
  offer([...view?.cartons ?? [], OTHER_PACKAGING].map((name) => ({ label: name, work: () => pack(name) })));
  scanField.focus({ preventScroll: true });
}

/** @param {number} at */
async function goTo(at) {
  if (!await saveWeight()) return;
  showParcel(Math.min(at, (view?.parcels.length ?? 1) - 1));
  say(guidance());
}

function next() {
  if (whichOrder) return askWhichOrder(whichOrder.choices, (whichOrder.marked + 1) % whichOrder.choices.length);
  if (!view?.slip) throw new Error("Scan an order first.");
  return goTo((index + 1) % view.parcels.length);
}

function ok() {
  if (onOk) return onOk();
  if (!outbox.dismissRefusal() && !whichOrder) warn("Nothing is waiting for an OK.");
}

function printSlip() {
  if (!view?.slip) throw new Error("Scan an order first.");
  window.print();
}

/** @type {Record<string, {code: string, key?: string, action?: string, work: () => unknown}>} */
const COMMANDS = {
  packed: { code: "!PACKED", key: "F2", action: "parcel_packed", work: () => pack() },
  next: { code: "!NEXT", key: "F3", work: next },
  misfit: {
    code: "!MISFIT",
    key: "F4",
    action: "misfit",
    work: () => act("misfit", `parcel ${openParcel().number} does not fit`),
  },
  other: { code: "!USED", key: "F8", work: offerCartons },
  out: {
    code: "!OUT",
    key: "F9",
    action: "out_of_stock",
    work: () => act("out_of_stock", `${openParcel().carton} has run out`),
  },
  spare: {
    code: "!SPARE",
    action: "not_needed",
    work: () => act("not_needed", `parcel ${openParcel().number} is not needed`),
  },
  undo: { code: "!UNDO", action: "undo", work: () => act("undo", "undo") },
  print: { code: "!PRINT", work: printSlip },
  ok: { code: "!OK", work: ok },
};

/**
 * @param {(typeof COMMANDS)[string]} command
 * @param {number} time When it came.
 */
const run = ({ action, work }, time) => (action && refuseRepeat(action, time)) || work();

/**
 * @param {string} text
 * @param {number} time When it came.
 */
async function scanned(text, time) {
  const command = Object.values(COMMANDS).find(({ code }) => code === text.toUpperCase());
  if (command) return run(command, time);
  if (text.toUpperCase().startsWith(USED)) return refuseRepeat("parcel_packed", time) || use(text.slice(USED.length));
  const isChoosingCarton = !byId("choices").hidden && !onOk && !whichOrder;
  if (isChoosingCarton && (cartonNamed(text) || !await isCommandOrOrder(text))) return use(text);
  if (await saveWeight()) await openOrder(text);
}

/**
 * Enter in the weight's field or the bench's, where a scan may have landed.
 * @param {HTMLInputElement} field
 * @param {number} time
 */
function entered(field, time) {
  const typed = field.value;
  const { scan, rest } = splitOffScan(typed);
  inTurn(async () => {
    const isNoWeight = field === weightField && Boolean(typed.trim()) && !weightIn(typed);
    const isScan = (isNoWeight && Boolean(scan)) || await isCommandOrOrder(isNoWeight ? scan || typed : scan);
    if (field === benchField) renameBench(isScan ? localStorage.bench : typed);
    else if (isScan) field.value = scan && weightIn(rest) ? rest : String(view?.parcels[index]?.weight ?? "");
    if (isScan) return scanned((scan || typed).trim(), time);
    if (field === benchField || !typedWeight()) return;
    onOk = null;
    await saveWeight();
  });
}

/** @param {string} name */
function renameBench(name) {
  benchField.value = localStorage.bench = name.trim() || localStorage.bench;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { key, target, timeStamp } = event;
  const command = Object.values(COMMANDS).find((one) => one.key === key);
  const isElsewhere = target === weightField || target === benchField;
  if (command && !event.altKey && !event.ctrlKey) {
    event.preventDefault();
    if (!event.repeat) inTurn(() => run(command, timeStamp));
  } else if (key === "Enter" && isElsewhere) {
    entered(/** @type {HTMLInputElement} */ (target), timeStamp);
    scanField.focus({ preventScroll: true });
  } else if (key === "Enter" && target === scanField) {
    const typed = scanField.value.trim();
    scanField.value = "";
    const mark = typed.toUpperCase().startsWith(USED) ? 0 : typed.lastIndexOf(COMMAND_MARK);
    const isCommand = Object.values(COMMANDS).some(({ code }) => code === typed.slice(mark).toUpperCase());
    if (typed) inTurn(() => scanned(isCommand ? typed.slice(mark) : typed, timeStamp)); // a stray key may be before it
  } else if (key === "Escape") {
    say(guidance());
  } else if (!isElsewhere && isTypedCharacter(event)) {
    scanField.focus({ preventScroll: true });
  }
}

renameBench(localStorage.bench || `Bench ${randomText(2)}`);
benchField.onchange = () => inTurn(() => renameBench(benchField.value));
for (const id of ["packed", "next", "misfit", "other", "out", "spare", "undo"]) {
  byId(id).onclick = ({ timeStamp }) => inTurn(() => run(COMMANDS[id], timeStamp));
}
document.addEventListener("keydown", onKey);
show(null);
outbox.keepSending(({ view: answer, isSaved }, text) =>
  inTurn(() => {
    if (!answer || answer.order !== view?.order || answer.source !== view.source) return;
    show(answer);
    if (isSaved) say(`Saved: ${text}. ${answer.packed ? "Scan the next." : warningOf(answer) || guidance()}`);
    else warn(warningOf(answer) || "This order has changed. Check the slip before you go on.");
  })
);
