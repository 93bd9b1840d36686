// The list of orders in a page of plans, and its scanner. A scanner is a keyboard that types fast, and mostly ends with Enter.

import { byId, dataById, element, inputById, isTypedCharacter, showText } from "cartonist/elements.js";
import { readSlip } from "cartonist/slip-record.js";
import { showSlip } from "cartonist/viewer.js";

/** @import { Slip } from "cartonist/slip-record.js" */

const PAGE = 100; // the list grows by this many orders as it is scrolled, so that thousands stay quick
const SCANNED_WITHIN = 60; // milliseconds from one key to the next, on average
const PAUSE = 250;

/** @type {Slip[]} */
const slips = dataById("plans").map(readSlip);
const [field, list] = [inputById("search"), byId("orders")];
const texts = slips.map(({ order, goods }) =>
  [order, ...goods.flatMap(({ sku, title }) => [sku, title])].join("\n").toLowerCase()
);
let matches = slips;
/** @type {number[]} */
let keyTimes = [];
let timer = 0;

/** @param {Slip} slip */
function cartonsInWords({ unpacked, cartons }) {
  if (unpacked.length) return "incomplete";
  return cartons.length > 2 ? `${cartons.length} parcels` : cartons.map(({ name }) => name).join(" + ");
}

function listMore() {
  const listed = list.children.length;
  for (const slip of matches.slice(listed, listed + PAGE)) {
    const label = [element("span", {}, slip.order), element("span", {}, cartonsInWords(slip))];
    const button = element("button", { className: slip.status }, ...label);
    button.onclick = () => {
      list.querySelector("[aria-pressed]")?.removeAttribute("aria-pressed");
      button.ariaPressed = "true";
      showText("missing", "");
      showSlip(slip);
    };
    list.append(button);
  }
}

/**
 * After a scan, only the order with that very id opens: one that merely contains it would be packed by mistake.
 * @param {boolean} isScanned
 */
function search(isScanned) {
  const typed = field.value.trim();
  const wanted = typed.toLowerCase();
  /** @param {string} id */
  const bare = (id) => id.toLowerCase().replace(/^#/, "");
  const alike = slips.filter((slip) => bare(slip.order) === bare(typed));
  const exact = alike.find((slip) => slip.order === typed) ?? (alike.length === 1 ? alike[0] : undefined);
  matches = slips.filter((slip, index) => slip !== exact && (texts[index].includes(wanted) || slip.status === wanted));
  if (exact) matches.unshift(exact);
  byId("count").textContent = `${matches.length.toLocaleString("en")} of ${slips.length.toLocaleString("en")} orders`;
  list.replaceChildren();
  listMore();
  if (matches.length && (exact || !isScanned || !typed)) {
    list.querySelector("button")?.click();
  } else {
    showSlip(null);
    showText("missing", `This file has no order ${typed}.`);
  }
  if (isScanned) field.select(); // so that the next scan replaces this one
}

// Nothing is searched while keys come fast, since that would slow them down and hide that they are a scan.
field.addEventListener("input", ({ timeStamp }) => {
  if (timeStamp - (keyTimes.at(-1) ?? 0) > PAUSE) keyTimes = [];
  keyTimes.push(timeStamp);
  const isScanned = keyTimes.length > 2 && timeStamp - keyTimes[0] < SCANNED_WITHIN * (keyTimes.length - 1);
  clearTimeout(timer);
  timer = setTimeout(() => search(isScanned), isScanned ? PAUSE : 2 * SCANNED_WITHIN);
});
document.addEventListener("keydown", (event) => {
  if (event.target === field && event.key === "Enter") {
    clearTimeout(timer);
    keyTimes = [];
    search(true);
  } else if (event.target !== field && isTypedCharacter(event)) {
    field.focus();
    field.select();
  }
});
list.onscroll = () => {
  const isNearBottom = list.scrollTop + 2 * list.clientHeight > list.scrollHeight;
  if (isNearBottom && list.scrollLeft + 2 * list.clientWidth > list.scrollWidth) listMore();
};
search(false);
