// Opening an order at the bench.

import { forgetLastAction } from "cartonist/station/bench/acting.js";
import * as outbox from "cartonist/station/bench/outbox.js";
import { ask, benchField, guidance, say, show, shown, warn } from "cartonist/station/bench/screen.js";
import { weightIn } from "cartonist/station/bench/weighing.js";
import { call, CallError, messageOf, NOT_FOUND } from "cartonist/station/calls.js";
import { warningOf } from "cartonist/station/order-view.js";
import { counted, orderInWords } from "cartonist/station/widgets.js";

/** @import { Choice, OrderView } from "cartonist/station/order-view.js" */

const SCAN_SECONDS = 15;

/**
 * @param {string} order
 * @param {string} [source]
 */
export async function openOrder(order, source) {
  const left = shown.view;
  outbox.showHeld();
  show(null); // so that a key cannot act on the last order if this one is unknown
  forgetLastAction();
  /** @type {OrderView} */
  let opened;
  try {
    opened = await call("scan", { body: { order, source, bench: benchField.value }, seconds: SCAN_SECONDS });
  } catch (error) {
    if (error instanceof CallError && error.refusal.choices) return askWhichOrder(error.refusal.choices, -1);
    return warn(`${whyNotOpened(order, error, left)} ${left ? unfinished(left) : ""}`);
  }
  show(opened);
  const standing = outbox.isWaiting(opened) ? "What you last did to this order is not saved yet." : warningOf(opened);
  const isAnother = left && (left.order !== opened.order || left.source !== opened.source);
  const warning = `${isAnother ? unfinished(left) : ""} ${standing}`.trim();
  say(`${warning} ${guidance()}`.trim(), Boolean(warning));
}

/**
 * @param {string} order
 * @param {unknown} error
 * @param {OrderView | null} left
 */
function whyNotOpened(order, error, left) {
  if (!(error instanceof CallError && error.status === NOT_FOUND)) return messageOf(error);
  const cause = `Order ${order} ${error.refusal.errors?.[0].message}.`;
  return left?.slip && weightIn(order) && cause.includes("in none of")
    ? `${cause} For a weight, scan the order again, and then Weigh.`
    : cause;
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
 * @param {Choice[]} orders
 * @param {number} marked
 */
function askWhichOrder(orders, marked) {
  const choices = orders.map((choice, at) => ({
    label: `${orderInWords(choice)}${choice.state === "packed" ? ", packed" : ""}: ${choice.goods}`,
    work: () => openOrder(choice.order, choice.source),
    isMarked: at === marked,
  }));
  ask({
    text: "Several orders have this id. Click the right one, or scan Next parcel until it is marked, and then OK.",
    choices,
    onNext: () => askWhichOrder(orders, (marked + 1) % orders.length),
    onOk: choices[marked]?.work ?? (() => {}),
  });
}
