// Finding a scan that has landed in the wrong field. A scanner is a keyboard that ends with Enter, and cannot see the
// cursor. Its speed proves nothing, since a scale types as fast, and a busy computer delays keys.

import { call, CallError, NOT_FOUND } from "cartonist/station/calls.js";

export const COMMAND_MARK = "!";

let keys = ""; // those that were typed since the cursor came into its field
let textBeforeKeys = "";

document.addEventListener("keydown", ({ key, target }) => {
  if (key.length !== 1) return;
  if (!keys) textBeforeKeys = target instanceof HTMLInputElement ? target.value : "";
  keys += key;
}, { capture: true });
document.addEventListener("focusin", () => keys = "");

/**
 * At Enter in a field that is not for scans. It gives a function that finds the command or the order that was scanned
 * into it, if one was, and what the field would hold without that.
 * @param {string} text
 */
export function scanFinder(text) {
  const [typed, before] = [keys, textBeforeKeys];
  const mark = typed.indexOf(COMMAND_MARK);
  /** @param {string} scan */
  const found = (scan) => ({ scan: scan.trim(), rest: text.replace(scan, "") || before });
  return async () => {
    if (mark >= 0) return found(typed.slice(mark));
    // A weight may have been typed first.
    for (const scan of new Set([typed, typed.replace(/^[\d.,]+/, "")])) {
      if (scan.trim() && text.includes(scan) && await isOrder(scan.trim())) return found(scan);
    }
    return null;
  };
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
