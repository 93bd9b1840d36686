// The bench's commands. Each is a barcode, and most are a key and a button too.

import { act, openParcel, refuseRepeat } from "cartonist/station/bench/acting.js";
import * as outbox from "cartonist/station/bench/outbox.js";
import { ask, guidance, say, shown, showParcel, warn, weightField } from "cartonist/station/bench/screen.js";
import { mayLeaveParcel, typedWeight } from "cartonist/station/bench/weighing.js";

/**
 * @typedef {object} Command
 * @property {string} code
 * @property {() => unknown} work
 * @property {string} [key]
 * @property {string} [button] Its id.
 * @property {string} [action] What it sends to the server.
 */

const USED = "!USED ";
const OTHER_PACKAGING = "other packaging";

/** @type {Command[]} */
const COMMANDS = [
  { code: "!PACKED", key: "F2", button: "packed", action: "parcel_packed", work: () => pack() },
  { code: "!NEXT", key: "F3", button: "next", work: next },
  { code: "!MISFIT", key: "F4", button: "misfit", action: "misfit", work: misfit },
  { code: "!WEIGH", key: "F7", work: weigh },
  { code: "!USED", key: "F8", button: "other", work: askWhichCarton },
  { code: "!OUT", key: "F9", button: "out", action: "out_of_stock", work: runOut },
  { code: "!SPARE", button: "spare", action: "not_needed", work: askWhereGoodsAre },
  { code: "!UNDO", button: "undo", action: "undo", work: () => act("undo", "undo") },
  { code: "!PRINT", work: printSlip },
  { code: "!OK", work: ok },
];
export const commandsWithButtons = COMMANDS.filter(({ button }) => button);

/** @param {string} key */
export const commandOfKey = (key) => COMMANDS.find((command) => command.key === key);

/**
 * @param {string} text
 * @returns {Command | undefined}
 */
export function commandOfCode(text) {
  if (!text.toUpperCase().startsWith(USED)) return COMMANDS.find(({ code }) => code === text.toUpperCase());
  return { code: text, action: "parcel_packed", work: () => use(text.slice(USED.length)) };
}

/**
 * While it is not clear which order the packer means, nothing is said of any.
 * @param {Command} command
 * @param {number} time When it came.
 */
export function run({ action, work }, time) {
  if (action && shown.question?.about === "weight or order") return;
  if (!action || !refuseRepeat(action, time)) return work();
}

/** @param {string} [carton] */
function pack(carton) {
  const parcel = openParcel();
  if (!carton && !parcel.carton) return askWhichCarton();
  const text = `parcel ${parcel.number} is packed in ${carton ?? parcel.carton}`;
  return act("parcel_packed", text, { carton, weight: typedWeight() });
}

const cartonNames = () => [...shown.view?.cartons ?? [], OTHER_PACKAGING];

/** @param {string} typed */
export function cartonNamed(typed) {
  const names = cartonNames();
  return names.find((name) => name === typed) ?? names.find((name) => name.toLowerCase() === typed.toLowerCase());
}

/** @param {string} typed */
export function use(typed) {
  openParcel();
  const carton = cartonNamed(typed);
  if (!carton) throw new Error(`There is no carton ${typed}.`);
  return pack(carton);
}

function askWhichCarton() {
  openParcel();
  const choices = cartonNames().map((name) => ({ label: name, work: () => pack(name) }));
  ask({ text: "Which packaging did you use? Scan it, type its name or click it.", choices, about: "carton" });
}

function misfit() {
  return act("misfit", `parcel ${openParcel().number} does not fit`);
}

function runOut() {
  return act("out_of_stock", `${openParcel().carton} has run out`);
}

/** One stray scan must not close an order whose goods are still on the bench. */
function askWhereGoodsAre() {
  const { number, goods } = openParcel();
  if (!shown.view?.parcels.some(({ state }) => state === "packed")) {
    throw new Error("These goods must ship. First pack the parcel that holds them, and then come back to this one.");
  }
  const confirm = () => act("not_needed", `parcel ${number} is not needed`);
  const listed = goods.map(({ quantity, title }) => `${quantity} × ${title}`).join(", ");
  ask({
    text: `Are these goods in the parcel that was packed last: ${listed}? If so, scan OK.`,
    choices: [{ label: "OK, they are in it", work: confirm }],
    onOk: confirm,
  });
}

function weigh() {
  say(`Now weigh parcel ${openParcel().number}, or type its weight and press Enter.`);
  weightField.focus();
}

/** @param {number} index */
export async function goTo(index) {
  if (!await mayLeaveParcel()) return;
  showParcel(Math.min(index, (shown.view?.parcels.length ?? 1) - 1));
  say(guidance());
}

function next() {
  if (shown.question?.onNext) return shown.question.onNext();
  if (!shown.view?.slip) throw new Error("Scan an order first.");
  return goTo((shown.index + 1) % shown.view.parcels.length);
}

function ok() {
  if (shown.question?.onOk) return shown.question.onOk();
  if (outbox.dismissRefusal(shown.view)) say(`The notice is put away. ${guidance()}`);
  else warn("Nothing is waiting for an OK.");
}

function printSlip() {
  if (!shown.view?.slip) throw new Error("Scan an order first.");
  window.print();
}
