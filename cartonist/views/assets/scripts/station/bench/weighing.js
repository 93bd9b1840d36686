// The scale's weight, which a packer or the scale itself types into its field.

import { act } from "cartonist/station/bench/acting.js";
import { isWaiting } from "cartonist/station/bench/outbox.js";
import { shown, shownParcel, weightField } from "cartonist/station/bench/screen.js";
import { weightUnit } from "cartonist/station/widgets.js";

/** @type {Record<string, number>} */
const GRAMS = { mg: 0.001, g: 1, kg: 1000, oz: 28.349523125, lb: 453.59237 };
const DIGITS = 6;

/**
 * A weight as a scale or a person writes it, in the shop's unit, or else NaN.
 * @param {string} text
 */
export function weightIn(text) {
  const [, digits = "", unit = weightUnit] = text.trim().toLowerCase().match(/^([\d.,]+)\s*(mg|g|kg|oz|lb)?$/) ?? [];
  const hasThousands = unit === "g" && /^\d{1,3}(,\d{3})+$/.test(digits);
  const weight = Number(hasThousands ? digits.replaceAll(",", "") : digits.replace(",", "."));
  if (!(weight > 0)) return NaN;
  return unit === weightUnit ? weight : Number((weight * GRAMS[unit] / GRAMS[weightUnit]).toPrecision(DIGITS));
}

/** What the field holds, if anything. An error says so if that is no weight. */
export function typedWeight() {
  if (!weightField.value.trim()) return undefined;
  const weight = weightIn(weightField.value);
  if (!weight) throw new Error(`${weightField.value} is no weight in ${weightUnit}. Correct it, or clear it.`);
  return weight;
}

/** Saves a weight that is typed and not saved. */
export async function saveWeight() {
  const [parcel, weight] = [shownParcel(), weightIn(weightField.value)];
  if (!shown.view || !parcel || !weight || weight === parcel.weight || isWaiting(shown.view)) return;
  await act("weighed", `parcel ${parcel.number} weighs ${weight} ${weightUnit}`, { weight });
}

/** Before the bench shows something else. It says no if the weight is doubted, unless the packer was asked before. */
export async function mayLeaveParcel() {
  if (shown.question) return true;
  await saveWeight();
  return !shown.question;
}

// What is typed next takes the place of the last weight.
weightField.addEventListener("focus", () => weightField.select());
