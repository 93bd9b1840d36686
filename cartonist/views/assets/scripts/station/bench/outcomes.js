// What the bench says once the server has answered an action.

import { guidance, say, show, shown, warn } from "cartonist/station/bench/screen.js";
import { warningOf } from "cartonist/station/order-view.js";
import { orderInWords, unit } from "cartonist/station/widgets.js";

/** @import { OrderView, Parcel } from "cartonist/station/order-view.js" */

/** @param {OrderView} answer */
export function showRefusal(answer) {
  show(answer);
  warn(warningOf(answer) || "This order has changed. Check the slip before you go on.");
}

/**
 * @param {OrderView} answer
 * @param {string} action
 * @param {OrderView} before
 */
export function showOutcome(answer, action, before) {
  const parcel = before.parcels[shown.index];
  show(answer, action === "undo" ? undefined : parcel.number);
  if (action === "undo") return say(`You took back “${before.last_step?.text}”. ${warningOf(answer) || guidance()}`);
  const cutting = unplannedCuts(answer, before);
  if (answer.packed && !answer.conflict) {
    const packed = `Order ${orderInWords(answer)} is packed, in ${answer.packed.cartons.join(" + ")}.`;
    return say(`${packed} ${cutting}Scan the next.`, Boolean(cutting));
  }
  if (!answer.slip) return warn(warningOf(answer));
  if (answer.has_no_other_plan) return warn(`That is noted, but no other carton holds all these goods. ${guidance()}`);
  if (action === "misfit") return say(`${newPlan(answer, parcel)} ${guidance()}`);
  if (action === "out_of_stock") {
    return say(`${parcel.carton} is now out of stock at every bench. ${newPlan(answer, parcel)} ${guidance()}`);
  }
  const done = action === "weighed"
    ? `The weight of parcel ${parcel.number} is saved.`
    : `Parcel ${parcel.number} is done.`;
  const isReplanned = otherOpenParcels(answer, parcel) !== otherOpenParcels(before, parcel);
  const news = isReplanned ? "The other parcels have a new plan. " : "";
  say(`${done} ${cutting}${news}${guidance()}`, Boolean(cutting || news));
}

/**
 * @param {OrderView} answer
 * @param {Parcel} former
 */
function newPlan(answer, former) {
  const { carton, goods, cut_to: cutTo } = answer.parcels[shown.index];
  const take = `New plan: take ${carton}${
    former.cut_to && !cutTo && carton === former.carton ? ", and do not cut it" : ""
  }.`;
  return JSON.stringify(goods) === JSON.stringify(former.goods) ? take : `${take} It holds other goods than before.`;
}

/**
 * A carton that was not planned is priced as cut to its goods, so the packer must know how far.
 * @param {OrderView} answer
 * @param {OrderView} before
 */
function unplannedCuts(answer, before) {
  const known = new Map(before.parcels.map(({ number, cut_to: cutTo }) => [number, String(cutTo)]));
  return answer.parcels
    .filter(({ state, number, cut_to: cutTo }) => state === "packed" && cutTo && String(cutTo) !== known.get(number))
    .map(({ carton, cut_to: cutTo }) => `Cut ${carton} to ${cutTo?.join(" × ")} ${unit}, as its label will say. `)
    .join("");
}

/**
 * @param {OrderView} view
 * @param {Parcel} parcel
 */
function otherOpenParcels(view, parcel) {
  const others = view.parcels.filter(({ state, number }) => state === "open" && number !== parcel.number);
  return JSON.stringify(others.map(({ carton, goods }) => ({ carton, goods })));
}
