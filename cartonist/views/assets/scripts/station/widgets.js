// What the station's pages share. Importing it makes their button for signing out work.

import { byId, element, showText } from "cartonist/elements.js";
import { call, messageOf } from "cartonist/station/calls.js";

/** @typedef {Node | string} Child */

const ROWS_SHOWN = 200; // of a long list, which can be searched for the others

export const { unit = "", weightUnit = "" } = byId("tabs").dataset;

/**
 * @param {number} count
 * @param {string} noun
 */
export const counted = (count, noun) => `${count.toLocaleString("en")} ${noun}${count === 1 ? "" : "s"}`;

/** @param {number} seconds Since 1970. */
export function clockTime(seconds) {
  return new Date(1000 * seconds).toLocaleString([], { dateStyle: "medium", timeStyle: "short" });
}

/** @param {{order: string, source: string}} name */
export const orderInWords = ({ order, source }) => (source ? `${order} from ${source}` : order);

/**
 * Runs some work, and shows its error.
 * @param {() => unknown} work
 */
export async function attempt(work) {
  showText("error", "");
  try {
    await work();
  } catch (error) {
    showText("error", messageOf(error));
  }
}

/**
 * It takes no second click while it works.
 * @param {string} label
 * @param {() => unknown} work
 * @param {{className?: string, id?: string}} properties
 */
export function button(label, work, properties = {}) {
  const made = element("button", { type: "button", ...properties }, label);
  made.onclick = async () => {
    made.disabled = true;
    await attempt(work);
    made.disabled = false;
  };
  return made;
}

/**
 * A button that asks before it works.
 * @param {string} label
 * @param {string} question
 * @param {() => unknown} work
 */
export function carefulButton(label, question, work) {
  const holder = element("span", {});
  const rest = () => {
    holder.className = "";
    holder.replaceChildren(button(label, ask));
  };
  const ask = () => {
    holder.className = "asking";
    const yes = async () => {
      rest();
      await work();
    };
    holder.replaceChildren(`${question} `, button("Yes", yes, { className: "main" }), button("No", rest));
  };
  rest();
  return holder;
}

/** @param {string[]} lines */
export const list = (lines) => (lines.length ? element("ul", {}, ...lines.map((line) => element("li", {}, line))) : "");

/**
 * @param {string[]} headings
 * @param {Child[][]} rows
 * @param {number[]} textColumns The others hold numbers.
 */
export function table(headings, rows, textColumns = []) {
  /** @type {(tag: "th" | "td", cells: Child[]) => HTMLElement} */
  const row = (tag, cells) =>
    element(
      "tr",
      {},
      ...cells.map((cell, at) => element(tag, { className: textColumns.includes(at) ? "text" : "" }, cell)),
    );
  const body = rows.map((cells) => row("td", cells));
  return element("div", { className: "scroll" }, element("table", {}, row("th", headings), ...body));
}

/**
 * A table of texts that may be too long to show whole.
 * @param {string[]} headings
 * @param {string[][]} rows
 */
export function longTable(headings, rows) {
  const columns = headings.map((_, at) => at);
  if (rows.length <= ROWS_SHOWN) return table(headings, rows, columns);
  const search = element("input", { type: "search", placeholder: "Search", ariaLabel: "Search this list" });
  const shown = element("div", {});
  const show = () => {
    const wanted = search.value.trim().toLowerCase();
    const found = rows.filter((cells) => cells.some((cell) => cell.toLowerCase().includes(wanted)));
    const more = found.length - ROWS_SHOWN;
    const note = more > 0
      ? element("p", { className: "note" }, `Search for any of the other ${more.toLocaleString("en")}.`)
      : "";
    shown.replaceChildren(table(headings, found.slice(0, ROWS_SHOWN), columns), note);
  };
  search.oninput = show;
  show();
  return element("div", {}, search, shown);
}

/**
 * Keeps a page up to date: now, again and again while it is in view, and whenever it comes back into view.
 * @param {() => Promise<number>} refresh It returns the seconds until the next time.
 * @returns {() => Promise<void>} A function that refreshes it at once.
 */
export function keepFresh(refresh) {
  const RETRY_SECONDS = 5;
  let timer = 0;
  async function now() {
    let seconds = RETRY_SECONDS;
    try {
      seconds = await refresh();
      showText("stale", "");
    } catch (error) {
      showText("stale", `${messageOf(error)} What this page shows may be out of date.`);
    }
    clearTimeout(timer);
    timer = setTimeout(() => document.hidden || now(), 1000 * seconds);
  }
  document.addEventListener("visibilitychange", () => document.hidden || now());
  now();
  return now;
}

/** @type {Map<string, string>} */
const drawnFrom = new Map();

/**
 * Draws a part of the page anew if its data have changed. So a refresh takes away nothing that is being typed or asked.
 * @param {string} id
 * @param {unknown} data
 * @param {() => Child[]} draw
 */
export function redraw(id, data, draw) {
  const text = JSON.stringify(data);
  if (drawnFrom.get(id) === text) return;
  drawnFrom.set(id, text);
  byId(id).replaceChildren(...draw());
}

document.getElementById("sign-out")?.addEventListener("click", () =>
  attempt(async () => {
    await call("sign-out", { method: "POST" });
    location.reload();
  }));
