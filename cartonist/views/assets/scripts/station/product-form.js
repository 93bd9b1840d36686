// The form that gives a product its size and weight.

import { element } from "cartonist/elements.js";
import { call, CallError } from "cartonist/station/calls.js";
import { attempt, button, counted, unit, weightUnit } from "cartonist/station/widgets.js";

/**
 * @typedef {object} Product
 * @property {string} sku
 * @property {string} [title]
 * @property {number} [length]
 * @property {number} [width]
 * @property {number} [height]
 * @property {number} [weight]
 * @property {boolean} [upright]
 * @property {boolean} [fragile]
 * @property {object | null} [correction]
 *
 * @typedef {{orders: number, warnings: string[]}} ShopChange
 */

const SIDES = /** @type {const} */ (["length", "width", "height"]);
const FLAGS = /** @type {const} */ (["upright", "fragile"]);

/** @param {ShopChange} change */
export function changeInWords({ orders, warnings }) {
  const planned = orders ? `${counted(orders, "open order")} will be planned again.` : "No open order is affected.";
  return [planned, ...warnings].join(" ");
}

/**
 * Only what is changed is sent, so that the rest goes on following the product table.
 * @param {Product} product
 * @param {(change: ShopChange) => unknown} onSaved
 */
export function productForm(product, onSaved) {
  /** @param {"length" | "width" | "height" | "weight"} name */
  const measure = (name) =>
    element("input", { type: "number", name, min: "0", step: "any", value: String(product[name] ?? "") });
  const [sides, weight] = [SIDES.map(measure), measure("weight")];
  const flags = FLAGS.map((name) => element("input", { type: "checkbox", name, checked: Boolean(product[name]) }));
  const doubt = element("p", { className: "warning", hidden: true });
  const form = element(
    "form",
    { className: "product" },
    ...sides.map((input) => element("label", {}, `${input.name}, ${unit}`, input)),
    element("label", {}, `weight, ${weightUnit}`, weight),
    ...flags.map((input) => element("label", {}, input.name, input)),
    element("button", { className: "main" }, product.length ? "Save" : "Give it this size"),
  );

  function changes() {
    const isResized = sides.some((input, at) => input.value !== String(product[SIDES[at]] ?? ""));
    const isReweighed = weight.value !== String(product.weight ?? "");
    const measures = [...(isResized ? sides : []), ...(isReweighed ? [weight] : [])].filter((input) => input.value);
    const ticked = flags.filter((input, at) => input.checked !== Boolean(product[FLAGS[at]]));
    if (!measures.length && !ticked.length) {
      throw new Error(product.length ? "Nothing is changed." : "Give its length, width and height.");
    }
    return Object.fromEntries([
      ...measures.map((input) => [input.name, input.valueAsNumber]),
      ...ticked.map((input) => [input.name, input.checked]),
    ]);
  }

  /** @param {boolean} confirmed */
  async function save(confirmed) {
    doubt.hidden = true;
    try {
      await onSaved(await call("products", { body: { products: [{ sku: product.sku, ...changes() }], confirmed } }));
    } catch (error) {
      if (!(error instanceof CallError && error.refusal.can_be_confirmed)) throw error;
      doubt.replaceChildren(`${error.refusal.errors?.[0].message} `, button("They are right", () => save(true)));
      doubt.hidden = false;
    }
  }

  form.oninput = () => doubt.hidden = true;
  form.onsubmit = (event) => {
    event.preventDefault();
    attempt(() => save(false));
  };
  return element("div", {}, form, doubt);
}
