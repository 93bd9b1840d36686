// What the bench has said and the server has not saved. It stays in view, even after a reload, until it is saved
// or the packer has seen why it cannot be. The server takes a request once, however often it is sent.

import { byId, element } from "cartonist/elements.js";
import { call, CallError, CONFLICT, messageOf } from "cartonist/station/calls.js";
import { warningOf } from "cartonist/station/order-view.js";

/** @import { OrderView } from "cartonist/station/order-view.js" */

/**
 * @typedef {{order: string, source: string}} OrderName
 *
 * @typedef {object} Entry
 * @property {OrderName & {request: string, action: string}} action With the other fields of a request.
 * @property {string} text
 * @property {number} time
 * @property {string} [waitsFor] Why it is not saved yet.
 * @property {string} [refusal] Why it never will be.
 *
 * @typedef {{view?: OrderView, isSaved: boolean}} Outcome
 */

const PREFIX = `unsaved ${location.pathname} `;
const ANSWER_SECONDS = 10;
const RETRY_MILLISECONDS = 2000;
const PACKING = ["parcel_packed", "not_needed"];

/** @type {Set<string>} */
const onTheirWay = new Set();
/** @type {Entry | null} */
let held = null; // a packing that was doubted or refused. It is not in red while the packer may still put it right.

/** @returns {Entry[]} */
function entries() {
  const keys = Object.keys(localStorage).filter((key) => key.startsWith(PREFIX));
  return keys.map((key) => JSON.parse(localStorage[key])).sort((first, second) => first.time - second.time);
}

const unheld = () => entries().filter(({ action }) => action.request !== held?.action.request);

/** @param {Entry} entry */
function keep(entry) {
  localStorage.setItem(PREFIX + entry.action.request, JSON.stringify(entry));
  draw();
}

/** @param {Entry} entry */
function drop(entry) {
  localStorage.removeItem(PREFIX + entry.action.request);
  draw();
}

function draw() {
  const rows = unheld().filter(({ waitsFor, refusal }) => waitsFor || refusal).map((entry) => {
    if (!entry.refusal) {
      return element("li", {}, element("b", {}, `Not saved yet: ${entry.text}. `), `${entry.waitsFor} Trying again…`);
    }
    const seen = element("button", { onclick: () => drop(entry) }, "OK");
    return element("li", {}, element("b", {}, `Not saved: ${entry.text}. `), `${entry.refusal} `, seen);
  });
  byId("unsaved").replaceChildren(...rows);
  byId("unsaved").hidden = !rows.length;
}

/**
 * @param {Entry} entry
 * @param {OrderView} view
 */
function whyRefused({ action }, view) {
  const step = view.last_step;
  const change = step
    ? `The order has changed. Its last step was at ${step.bench}: ${step.text}.`
    : "The order has changed.";
  const advice = PACKING.includes(action.action) ? " Do not ship your parcel until you have checked it." : "";
  return (warningOf(view) || change) + advice;
}

/**
 * Sends an entry once. An error in the request itself is thrown, and the entry is left to the caller.
 * @param {Entry} entry
 * @returns {Promise<Outcome>}
 */
async function post(entry) {
  onTheirWay.add(entry.action.request);
  try {
    const view = await call("actions", { body: entry.action, seconds: ANSWER_SECONDS });
    const isSaved = view.httpStatus !== CONFLICT;
    if (isSaved) drop(entry);
    else keep({ ...entry, refusal: whyRefused(entry, view) });
    return { view, isSaved };
  } catch (error) {
    if (!(error instanceof CallError && error.mayPass)) throw error;
    keep({ ...entry, waitsFor: error.message });
    return { isSaved: false };
  } finally {
    onTheirWay.delete(entry.action.request);
  }
}

/**
 * The packer is looking, so an error in the request is thrown for the bench to show.
 * @param {Entry["action"]} action
 * @param {string} text
 */
export async function send(action, text) {
  const entry = { action, text, time: Date.now() };
  const isPacking = PACKING.includes(action.action);
  if (isPacking && held) drop(held);
  keep(entry);
  try {
    return await post(entry);
  } catch (error) {
    if (isPacking) {
      held = entry;
      keep({ ...entry, refusal: `${messageOf(error)} Scan the order, and say it again.` });
    } else {
      drop(entry);
    }
    throw error;
  }
}

/** The packer has gone on to another order. */
export function showHeld() {
  held = null;
  draw();
}

/** @param {OrderName} name */
function about({ order, source }) {
  return unheld().filter(({ action }) => action.order === order && action.source === source);
}

/** @param {OrderName} name */
export const isWaiting = (name) => about(name).some(({ refusal }) => !refusal);

/** @param {OrderName} name */
export const isRefused = (name) => about(name).some(({ refusal }) => refusal);

/**
 * Takes one refusal out of view, and says whether there was one. The open order's come first, and then the oldest.
 * @param {OrderName | null} open
 */
export function dismissRefusal(open) {
  const entry = [...(open ? about(open) : []), ...unheld()].find(({ refusal }) => refusal);
  if (entry) drop(entry);
  return Boolean(entry);
}

/**
 * Sends what waits, again and again.
 * @param {(answer: OrderView, isSaved: boolean, text: string) => void} onAnswer
 */
export async function keepSending(onAnswer) {
  draw();
  window.addEventListener("storage", draw);
  while (true) {
    for (const entry of entries().filter(({ action, refusal }) => !refusal && !onTheirWay.has(action.request))) {
      try {
        const outcome = await post(entry);
        if (outcome.view) onAnswer(outcome.view, outcome.isSaved, entry.text);
      } catch (error) {
        keep({ ...entry, refusal: `${messageOf(error)} Scan the order, and do it again.` });
      }
    }
    await new Promise((done) => setTimeout(done, RETRY_MILLISECONDS));
  }
}
