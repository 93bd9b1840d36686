// Saying something of the parcel that is shown.

import { byId, showText } from "cartonist/elements.js";
import * as outbox from "cartonist/station/bench/outbox.js";
import { showOutcome, showRefusal } from "cartonist/station/bench/outcomes.js";
import { ask, benchField, guidance, shown, shownParcel, warn, weightField } from "cartonist/station/bench/screen.js";
import { CallError } from "cartonist/station/calls.js";
import { warningOf } from "cartonist/station/order-view.js";
import { orderInWords } from "cartonist/station/widgets.js";

/** @typedef {{carton?: string, weight?: number, confirmed?: boolean}} Details */

// The same action again within this time is a scanner's second beep, or a bouncing key. Nobody packs a parcel so fast.
const REPEAT_MILLISECONDS = 2000;
const REPEATED = "That came twice, and counted once. If you meant it, do it again.";

let last = { action: "", time: 0 };

/** @param {number} bytes */
export function randomText(bytes) {
  return [...crypto.getRandomValues(new Uint8Array(bytes))].map((byte) => byte.toString(16).padStart(2, "0")).join("");
}

export function forgetLastAction() {
  last = { action: "", time: 0 };
}

/**
 * Refuses the second of two scans of one code. It would pack the next parcel unseen, or take a second carton out of stock.
 * @param {string} action
 * @param {number} time When the command came.
 */
export function refuseRepeat(action, time) {
  if (action !== last.action || time - last.time > REPEAT_MILLISECONDS) return false;
  showText("message", `${byId("message").textContent?.replace(REPEATED, "").trim()} ${REPEATED}`);
  return true;
}

/** The parcel that is shown, if it is still to be packed. Otherwise an error says why not. */
export function openParcel() {
  const parcel = shownParcel();
  if (!parcel) throw new Error(shown.view ? warningOf(shown.view) : "Scan an order first.");
  if (parcel.state !== "open") throw new Error(`Parcel ${parcel.number} is packed already. ${guidance()}`);
  return parcel;
}

/**
 * @param {string} action
 * @param {string} text What was done, in words.
 * @param {Details} details
 * @returns {Promise<void>}
 */
export async function act(action, text, details = {}) {
  const { view, index } = shown;
  if (!view) throw new Error("Scan an order first.");
  if (outbox.isWaiting(view)) throw new Error("What you last did to this order is not saved yet.");
  if (outbox.isRefused(view)) throw new Error("First read the red notice about this order, and answer it with OK.");
  const { order, source, revision } = view;
  const request = { order, source, revision, action, bench: benchField.value, request: randomText(16), parcel: index };
  try {
    const outcome = await outbox.send({ ...request, ...details }, `order ${orderInWords(view)}, ${text}`);
    if (!outcome.view) warn("That is not saved yet. It is sent again until it is.");
    else if (outcome.isSaved) showOutcome(outcome.view, action, view);
    else showRefusal(outcome.view);
  } catch (error) {
    if (!(error instanceof CallError && error.refusal.can_be_confirmed)) throw error;
    return askToConfirm(error, () => act(action, text, { ...details, confirmed: true }));
  }
  if (action !== "weighed") last = { action, time: performance.now() };
}

/**
 * @param {CallError} doubt
 * @param {() => unknown} confirm
 */
function askToConfirm(doubt, confirm) {
  const isAboutWeight = doubt.refusal.errors?.[0].field === "weight";
  ask({
    text: `${doubt.message} ${isAboutWeight ? "Correct it, or scan" : "Scan"} OK if it is right.`,
    choices: [{ label: "OK, it is right", work: confirm }],
    onOk: confirm,
    about: isAboutWeight ? "weight" : undefined,
  });
  if (isAboutWeight) weightField.focus();
}
