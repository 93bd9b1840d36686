// Telling a scan from typing. A scanner is a keyboard that types fast, ends with Enter, and cannot see the cursor.

import { call, CallError, NOT_FOUND } from "cartonist/station/calls.js";

const SCANNED_WITHIN = 50; // milliseconds from one key to the next
const SHORTEST_SCAN = 2;
export const COMMAND_MARK = "!";

let burst = "";
let lastKeyTime = 0;

document.addEventListener("keydown", ({ key, timeStamp }) => {
  if (key.length !== 1) return;
  burst = (timeStamp - lastKeyTime < SCANNED_WITHIN ? burst : "") + key;
  lastKeyTime = timeStamp;
}, { capture: true });

/**
 * At Enter in a field that is not for scans: what may have been scanned into it, and what it would hold without that.
 * @param {string} text
 */
export function splitOffScan(text) {
  const fast = burst.length >= SHORTEST_SCAN && text.includes(burst) ? burst : "";
  burst = "";
  const mark = text.indexOf(COMMAND_MARK);
  const scan = mark < 0 || fast.startsWith(COMMAND_MARK) ? fast : text.slice(mark);
  const at = text.lastIndexOf(scan);
  return { scan, rest: text.slice(0, at) + text.slice(at + scan.length) };
}

/**
 * A scale may type as fast as a scanner, and an order's id may be a number.
 * @param {string} text
 */
export async function isCommandOrOrder(text) {
  if (!text || text.startsWith(COMMAND_MARK)) return Boolean(text);
  try {
    await call("orders", { query: { order: text } });
    return true;
  } catch (error) {
    if (error instanceof CallError && error.status === NOT_FOUND) return false;
    if (error instanceof CallError && error.refusal.choices) return true;
    throw error;
  }
}
