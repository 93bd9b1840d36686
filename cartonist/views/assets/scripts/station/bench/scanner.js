// Telling a scan from typing. A scanner is a keyboard that types fast, ends with Enter, and cannot see the cursor.

import { call, CallError, NOT_FOUND } from "cartonist/station/calls.js";

const SCANNED_WITHIN = 50; // milliseconds from one key to the next
const SHORTEST_SCAN = 2;
export const COMMAND_MARK = "!";

let burst = ""; // the last keys, which came fast
let textBeforeBurst = "";
let lastKeyTime = 0;

document.addEventListener("keydown", ({ key, target, timeStamp }) => {
  if (key.length !== 1) return;
  if (timeStamp - lastKeyTime >= SCANNED_WITHIN || !burst) {
    burst = "";
    textBeforeBurst = target instanceof HTMLInputElement ? target.value : "";
  }
  burst += key;
  lastKeyTime = timeStamp;
}, { capture: true });
document.addEventListener("focusin", () => burst = "");

/**
 * At Enter in a field that is not for scans: what may have been scanned into it, and what it held before.
 * @param {string} text
 */
export function splitOffScan(text) {
  const fast = burst.length >= SHORTEST_SCAN && text.includes(burst) ? burst : "";
  burst = "";
  const mark = text.indexOf(COMMAND_MARK);
  if (mark >= 0 && !fast.startsWith(COMMAND_MARK)) return { scan: text.slice(mark), before: text.slice(0, mark) };
  return { scan: fast, before: fast ? textBeforeBurst : text };
}

/** @param {string} text */
export async function isOrder(text, { mustBeOpen = false } = {}) {
  try {
    const { state } = await call("orders", { query: { order: text } });
    return !mustBeOpen || state === "planned" || state === "waiting";
  } catch (error) {
    if (error instanceof CallError && error.status === NOT_FOUND) return false;
    if (error instanceof CallError && error.refusal.choices) return true;
    throw error;
  }
}
