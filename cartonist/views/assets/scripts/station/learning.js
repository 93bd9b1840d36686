// Learning sizes from the record, on the manager's page. It runs on the server, whether or not the page stays open.

import { byId, byIdAs, element, showText } from "cartonist/elements.js";
import { asSentence, call } from "cartonist/station/calls.js";
import { changeInWords } from "cartonist/station/product-form.js";
import { attempt, button, clockTime, redraw, table } from "cartonist/station/widgets.js";

/**
 * @typedef {object} Learnt
 * @property {number} time
 * @property {string[]} summary
 * @property {string[]} headings
 * @property {string[][]} findings
 * @property {(object | null)[]} corrections One for each finding that changes its product.
 * @property {boolean[]} accepted
 */

/**
 * Returns whether it is still running.
 * @param {() => Promise<void>} refresh
 */
export async function showLearning(refresh) {
  /** @type {{percent: number, is_running: boolean, error: string | null, result: Learnt | null}} */
  const { percent, is_running: isRunning, error, result } = await call("calibration");
  Object.assign(byIdAs("learning", HTMLProgressElement), { hidden: !isRunning, value: percent });
  byIdAs("calibrate", HTMLButtonElement).disabled = isRunning;
  showText("learning-error", error ? asSentence(error) : "");
  redraw("calibration", [isRunning, result], () => (result && !isRunning ? resultParts(result, refresh) : []));
  return isRunning;
}

/**
 * @param {Learnt} learnt
 * @param {() => Promise<void>} refresh
 */
function resultParts({ time, summary, headings, findings, corrections, accepted }, refresh) {
  /** @param {unknown[]} products */
  const accept = async (products) => {
    showText("result", `Accepted. ${changeInWords(await call("products", { body: { products, confirmed: true } }))}`);
    await refresh();
  };
  const open = corrections.filter((correction, at) => correction && !accepted[at]);
  const rows = findings.map((cells, at) => {
    const choice = corrections[at] ? button("Accept", () => accept([corrections[at]])) : "";
    return [...cells, accepted[at] ? "Accepted" : choice];
  });
  const meanings = "Misfits are the parcels whose plan would fail at the listed size. " +
    "The cost is that of the cartons which they spoil, and of needlessly large ones.";
  return [
    element("p", { className: "note" }, `Learnt on ${clockTime(time)}.`),
    ...summary.map((line) => element("p", {}, line)),
    rows.length ? table([...headings, ""], rows, [headings.length - 1]) : "",
    rows.length ? element("p", { className: "note" }, meanings) : "",
    open.length ? button("Accept all", () => accept(open), { className: "main", id: "accept-all" }) : "",
  ];
}

/**
 * @param {() => number} since
 * @param {() => Promise<void>} refresh
 */
export function enableLearning(since, refresh) {
  byId("calibrate").onclick = () =>
    attempt(async () => {
      await call("calibration", { method: "POST", query: { since: since(), wait: false } });
      await refresh();
    });
}
