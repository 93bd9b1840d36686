// What the bench shows: one parcel of the open order, a message, and any question.

import { byId, element, inputById, showText } from "cartonist/elements.js";
import { messageOf } from "cartonist/station/calls.js";
import { slipOf } from "cartonist/station/order-view.js";
import { orderInWords } from "cartonist/station/widgets.js";
import { showSlip } from "cartonist/viewer.js";

/** @import { OrderView } from "cartonist/station/order-view.js" */

/**
 * @typedef {object} Question
 * @property {string} text
 * @property {{label: string, work: () => unknown, isMarked?: boolean}[]} choices
 * @property {() => unknown} [onOk]
 * @property {() => unknown} [onNext]
 * @property {"carton" | "weight" | "weight or order"} [about]
 */

export const [scanField, weightField, benchField] = [inputById("scan"), inputById("weight"), inputById("bench")];

/** What is on the screen. `index` is of the parcel that is shown, and `onChoice` is what a click on another does. */
export const shown = {
  view: /** @type {OrderView | null} */ (null),
  index: 0,
  question: /** @type {Question | null} */ (null),
  onChoice: /** @type {(index: number) => unknown} */ (showParcel),
};

let queue = Promise.resolve();

/**
 * Scans, keys and clicks take effect in the sequence that they came in.
 * @param {() => unknown} work
 */
export function inTurn(work) {
  queue = queue.then(async () => void await work()).catch((error) => warn(messageOf(error)));
}

/** @param {string} text */
export function say(text, isWarning = false) {
  showText("message", text);
  byId("message").className = isWarning ? "warning" : "";
  shown.question = null;
  byId("choices").hidden = true;
}

/** @param {string} text */
export const warn = (text) => say(text, true);

/** @param {Question} question */
export function ask(question) {
  warn(question.text);
  shown.question = question;
  const buttons = question.choices.map(({ label, work, isMarked }) =>
    element("button", { onclick: () => inTurn(work), ariaPressed: isMarked ? "true" : null }, label)
  );
  byId("choices").replaceChildren(...buttons);
  byId("choices").hidden = false;
  awaitScan();
}

export const awaitScan = () => scanField.focus({ preventScroll: true });

/**
 * @param {OrderView | null} view
 * @param {number} [number] The parcel to show if it is open. Otherwise the first open one is shown.
 */
export function show(view, number) {
  shown.view = view;
  const open = (view?.parcels ?? []).filter(({ state }) => state === "open");
  const wanted = open.find((parcel) => parcel.number === number) ?? open[0];
  showParcel(Math.max(0, view?.parcels.indexOf(wanted) ?? 0));
}

/** @param {number} index */
export function showParcel(index) {
  shown.index = index;
  const { view } = shown;
  const slip = view && slipOf(view);
  const [parcel, carton] = [shownParcel(), slip?.cartons[index]];
  showSlip(slip, index, (chosen) => inTurn(() => shown.onChoice(chosen)));
  if (view) byId("order").textContent = `Order ${orderInWords(view)}`;
  const isOpen = parcel?.state === "open";
  const hasCarton = isOpen && Boolean(parcel.carton) && !carton?.ownBox;
  const isOneOfSeveral = Boolean(slip && slip.cartons.length > 1);
  const controls = {
    packed: isOpen,
    other: isOpen,
    misfit: hasCarton,
    out: hasCarton,
    spare: isOpen && isOneOfSeveral,
    next: isOneOfSeveral,
    undo: view?.last_step?.bench === benchField.value,
    scale: isOpen,
  };
  for (const [id, isShown] of Object.entries(controls)) byId(id).hidden = !isShown;
  document.querySelectorAll(".kind").forEach((word) => word.textContent = carton?.kind ?? "carton");
  byId("undone").textContent = view?.last_step?.text ?? "";
  weightField.value = String(parcel?.weight ?? "");
  awaitScan();
  window.scrollTo(0, 0);
}

/** There is none unless the order has a slip. */
export const shownParcel = () => (shown.view?.slip ? shown.view.parcels[shown.index] : undefined);

/** What is next for the packer, in an order of several parcels. */
export function guidance() {
  const [parcel, parcels] = [shownParcel(), shown.view?.parcels ?? []];
  const open = parcels.filter(({ state }) => state === "open").length;
  if (!parcel || parcels.length < 2) return "";
  const toGo = open === parcels.length
    ? `This order has ${open} parcels.`
    : `Still to pack: ${open} of ${parcels.length} parcels.`;
  return parcel.state === "open" ? `${toGo} Now pack parcel ${parcel.number}.` : toGo;
}
