// The manager's page.

import { byId, byIdAs, element, inputById, showText } from "cartonist/elements.js";
import { address, asSentence, call, CallError, CONFLICT } from "cartonist/station/calls.js";
import { enableLearning, showLearning } from "cartonist/station/learning.js";
import { changeInWords } from "cartonist/station/product-form.js";
import {
  attempt,
  button,
  carefulButton,
  clockTime,
  counted,
  keepFresh,
  orderInWords,
  redraw,
  table,
} from "cartonist/station/widgets.js";

/** @import { OrderView } from "cartonist/station/order-view.js" */

/**
 * @typedef {{order: string, source: string}} OrderName
 *
 * @typedef {object} Figures
 * @property {number} packed
 * @property {number | null} followed
 * @property {number | null} fill
 * @property {number | null} postage
 * @property {number} postage_per_order
 * @property {number} unpriced_parcels
 * @property {Record<string, number>} states
 * @property {{sku: string, misfits: number, parcels: number}[]} misfits
 * @property {string[]} out_of_stock
 * @property {(OrderName & {problem: string})[]} blocked
 * @property {(OrderName & {notice: string})[]} notices
 */

const [LEARNING_SECONDS, IDLE_SECONDS] = [0.7, 5]; // between two refreshes
const BENCH = "The manager";
const period = byIdAs("days", HTMLSelectElement);

/** @param {number | null} share */
const percent = (share) => (share === null ? "–" : `${(100 * share).toFixed(1)}%`);

/** @param {number} amount */
const money = (amount) => amount.toLocaleString("en", { minimumFractionDigits: 2, maximumFractionDigits: 2 });

/** The period is in the page's address, so that Back and a reload keep it. */
function days() {
  const given = new URLSearchParams(location.search).get("days");
  return [...period.options].some(({ value }) => value === given) ? Number(given) : 0;
}

/** The period starts at a midnight on this computer's clock. */
function since() {
  const start = new Date();
  start.setDate(start.getDate() - days() + 1);
  return days() ? start.setHours(0, 0, 0, 0) / 1000 : 0;
}

/** @param {Figures} figures */
function tiles({ packed, followed, fill, postage, postage_per_order: perOrder, unpriced_parcels: unpriced, states }) {
  const { waiting = 0, planned = 0, blocked = 0 } = states;
  const shown = [
    { value: packed.toLocaleString("en"), label: "orders packed" },
    { value: percent(followed), label: "packed as first planned" },
    { value: percent(fill), label: "mean fill" },
    ...(postage === null ? [] : [{ value: money(postage), label: `postage, or ${money(perOrder)} an order` }]),
    ...(unpriced ? [{ value: unpriced.toLocaleString("en"), label: "parcels that the rates do not price" }] : []),
    { value: (waiting + planned).toLocaleString("en"), label: "still to pack" },
    ...(blocked ? [{ value: blocked.toLocaleString("en"), label: "withdrawn, or cannot be packed" }] : []),
  ];
  return shown.map(({ value, label }) => element("div", {}, element("b", {}, value), label));
}

/** @param {string} carton */
function stockOut(carton) {
  const restock = async () => {
    showText("result", `${carton} is back. ${changeInWords(await call("restock", { body: { carton } }))}`);
    await refresh();
  };
  return element(
    "p",
    { className: "warning" },
    `${carton} is out of stock, and no plan uses it. `,
    button("It is back", restock),
  );
}

/**
 * @param {string} heading
 * @param {{name: OrderName, text: string}[]} orders
 */
function orderTable(heading, orders) {
  const rows = orders.map((
    { name, text },
  ) => [orderInWords(name), asSentence(text), button("Show", () => lookUp(name))]);
  return rows.length ? [element("h2", {}, heading), table(["Order", "Why", ""], rows, [0, 1])] : [];
}

/** @param {{order: string, source?: string}} name */
async function lookUp({ order, source }) {
  byId("found").replaceChildren();
  try {
    byId("found").replaceChildren(...orderParts(await call("orders", { query: { order, source } })));
  } catch (error) {
    if (!(error instanceof CallError && error.refusal.choices)) throw error;
    byId("found").replaceChildren(
      ...error.refusal.choices.map((choice) => button(orderInWords(choice), () => lookUp(choice))),
    );
  }
  byId("found").scrollIntoView({ block: "nearest" });
}

/** @param {OrderView & {history: {time: number, by: string | null, text: string}[]}} view */
function orderParts(view) {
  const { order, source, revision, conflict, problem, state } = view;
  /** @param {string} action */
  const act = async (action) => {
    const request = `${action} ${revision} ${Date.now()}`;
    const answer = await call("actions", { body: { order, source, revision, action, request, bench: BENCH } });
    await Promise.all([lookUp(view), refresh()]);
    if (answer.httpStatus === CONFLICT) {
      throw new Error("Nothing was done, since the order has changed. Look at it again.");
    }
  };
  const done = view.parcels.filter((parcel) => parcel.state === "packed").length;
  const standing = state === "packed" ? "is packed" : state === "blocked" ? "cannot be packed" : "is still to pack";
  const rows = view.history.map(({ time, by, text }) => [clockTime(time), by ?? "", asSentence(text)]);
  const finishing = "The rest of it will be packed and shipped, whatever the later export says. Is that right?";
  const reopening = `Its ${counted(done, "packed parcel")} will count as not packed. Is none of them on its way?`;
  return [
    element("h3", {}, `Order ${orderInWords(view)} ${standing}`),
    conflict ?? problem ? element("p", { className: "warning" }, asSentence(conflict ?? problem ?? "")) : "",
    done ? carefulButton("Reopen it", reopening, () => act("reopen")) : "",
    conflict && state === "packed" ? button("Leave it as it was", () => act("dismiss")) : "",
    conflict && state !== "packed" ? carefulButton("Finish it as first ordered", finishing, () => act("dismiss")) : "",
    ...Object.entries(view.further_goods).map(([action, goods]) =>
      carefulButton(`Keep its parcels, and pack ${goods}`, `Is ${goods} all that is still owed?`, () => act(action))
    ),
    table(["Time", "By", "What happened"], rows, [1, 2]),
  ];
}

/** @type {() => Promise<void>} */
const refresh = keepFresh(async () => {
  const wanted = days();
  period.value = String(wanted);
  /** @type {[Figures, boolean]} */
  const [figures, isLearning] = await Promise.all([
    call("figures", { query: { since: since() } }),
    showLearning(() => refresh()),
  ]);
  if (wanted !== days()) return IDLE_SECONDS;
  byId("tiles").replaceChildren(...tiles(figures));
  redraw("stock", figures.out_of_stock, () => figures.out_of_stock.map(stockOut));
  const misfits = figures.misfits.map((
    { sku, misfits, parcels },
  ) => [sku, String(misfits), String(parcels), percent(misfits / parcels)]);
  redraw(
    "misfits",
    misfits,
    () => [misfits.length ? table(["SKU", "Misfits", "Cartons tried", "Share"], misfits) : "No misfit was reported."],
  );
  const notices = figures.notices.map((name) => ({ name, text: name.notice }));
  redraw("notices", notices, () => orderTable("Orders to look at", notices));
  const blocked = figures.blocked.map((name) => ({ name, text: name.problem }));
  redraw("blocked", blocked, () => orderTable("The latest orders that cannot be packed", blocked));
  byId("files").querySelectorAll("a").forEach((link) =>
    link.href = address(link.dataset.file ?? "", { since: since() })
  );
  return isLearning ? LEARNING_SECONDS : IDLE_SECONDS;
});

period.onchange = () => {
  history.replaceState(null, "", `?days=${period.value}`);
  refresh();
};
byId("look-up").onsubmit = (event) => {
  event.preventDefault();
  attempt(() => lookUp({ order: inputById("order-id").value.trim() }));
};
enableLearning(since, refresh);
