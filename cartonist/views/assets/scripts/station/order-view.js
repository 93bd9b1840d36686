// An order as the server shows it to a bench, in words and as a slip.

import { readSlip } from "cartonist/slip-record.js";
import { REASONS } from "cartonist/slip.js";
import { clockTime, orderInWords, weightUnit } from "cartonist/station/widgets.js";

/** @import { Carton, Slip, SlipRecord } from "cartonist/slip-record.js" */

/**
 * @typedef {object} Parcel
 * @property {number} number
 * @property {"open" | "packed" | "merged"} state
 * @property {string | null} carton It is null for an open parcel that has no plan, for its `reason`.
 * @property {string | null} reason
 * @property {number[] | null} cut_to
 * @property {{sku: string, title: string, quantity: number}[]} goods
 * @property {number | null} weight From the scale.
 * @property {number | null} into The parcel that has a merged one's goods.
 * @property {string | null} bench
 * @property {number | null} time
 *
 * @typedef {object} OrderView
 * @property {string} order
 * @property {string} source
 * @property {"waiting" | "planned" | "packed" | "blocked"} state
 * @property {number} revision
 * @property {string | null} problem
 * @property {string | null} conflict
 * @property {Parcel[]} parcels
 * @property {{bench: string, time: number, text: string, is_managers: boolean} | null} last_step
 * @property {Record<string, string>} further_goods What each of these actions of the manager would have packed.
 * @property {{bench: string, time: number, cartons: string[]}} [packed]
 * @property {{bench: string, time: number} | null} [open_elsewhere]
 * @property {SlipRecord} [slip]
 * @property {string[]} [cartons]
 * @property {boolean} [has_no_other_plan]
 *
 * @typedef {{order: string, source: string, state: string, goods: string}} Choice
 */

/** @type {Record<string, string>} */
const WHY_UNPLANNED = {
  ...REASONS,
  no_other_carton: "every carton that might hold them has failed or run out",
  solver_failed: "the solver failed on them",
};

/**
 * What a packer must know of an order before all else. It is empty if there is nothing.
 * @param {OrderView} view
 */
export function warningOf(view) {
  const { packed, problem, conflict, open_elsewhere: elsewhere } = view;
  const order = `Order ${orderInWords(view)}`;
  if (packed) {
    const held = conflict ? ` Do not ship it before you ask the manager: ${conflict}.` : "";
    return `${order} is already packed: in ${packed.cartons.join(" + ")}, at ${packed.bench}, ${
      clockTime(packed.time)
    }.${held}`;
  }
  if (problem) return `${order} cannot be packed: ${problem}.`;
  if (!elsewhere) return view.last_step?.is_managers ? `${view.last_step.bench} says: ${view.last_step.text}.` : "";
  return `${elsewhere.bench} had this order open on ${
    clockTime(elsewhere.time)
  }. Check that it is not being packed there.`;
}

/**
 * The slip, with a carton for each of the view's parcels.
 * @param {OrderView} view
 * @returns {Slip | null}
 */
export function slipOf(view) {
  if (!view.slip) return null;
  const slip = readSlip(view.slip);
  const cartons = view.parcels.map((parcel, index) => ({
    ...(slip.cartons[index] ?? withoutLayout(parcel, slip)),
    number: parcel.number,
    instead: insteadOfPlan(parcel),
  }));
  return { ...slip, cartons, unpacked: [] };
}

/**
 * @param {Parcel} parcel
 * @returns {Carton["instead"]}
 */
function insteadOfPlan({ state, carton, reason, weight, into, bench, time }) {
  const by = `At ${bench}, ${clockTime(time ?? 0)}`;
  if (state === "packed") {
    return {
      heading: `Packed in ${carton}`,
      note: weight ? `${by} · ${weight} ${weightUnit}` : by,
      label: `${carton} ✓`,
    };
  }
  if (state === "merged") {
    return { heading: `Not needed: its goods are in parcel ${into}`, note: by, label: "not needed" };
  }
  if (carton) return undefined;
  const note = `The plan has no place for them (${
    WHY_UNPLANNED[reason ?? ""]
  }). Pack them as you can, and name the packaging.`;
  return { heading: "No carton is planned for these goods", note, label: "no carton" };
}

/**
 * @param {Parcel} parcel
 * @param {Slip} slip
 * @returns {Carton}
 */
function withoutLayout({ number, goods }, slip) {
  const contents = slip.goods.flatMap((good) =>
    goods.filter(({ sku }) => sku === good.sku).map(({ quantity }) => ({ good, quantity, isLoose: false }))
  );
  const sizes = { length: 0, width: 0, height: 0, fill: 0, voidFill: 0, weight: 0, tilt: null, service: null };
  const flags = { hasWalls: false, ownBox: false, hasWeights: false };
  return { name: "", kind: "carton", number, contents, cut: [], units: [], steps: [], ...sizes, ...flags };
}
