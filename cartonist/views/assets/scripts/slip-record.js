// A slip as the server writes it, and with the named fields that all other modules use.
// The server's form lists by position, which keeps a page of thousands of orders small.

/**
 * @typedef {object} CartonFacts
 * @property {string} name
 * @property {string} kind
 * @property {boolean} hasWalls
 * @property {boolean} ownBox
 * @property {boolean} hasWeights
 * @property {number | null} tilt
 * @property {number} fill
 * @property {number} voidFill
 * @property {number} weight
 * @property {string[]} cut
 * @property {string | null} service
 *
 * @typedef {object} CartonLists
 * @property {[length: number, width: number, height: number]} sides
 * @property {[good: number, quantity: number][]} contents
 * @property {[good: number, quantity: number][]} loose
 * @property {[good: number, x: number, y: number, z: number, length: number, width: number, height: number][]} units
 * @property {[placements: number, words: string, quantity: number][]} steps
 *
 * @typedef {object} SlipRecord
 * @property {string} order
 * @property {"optimal" | "feasible" | "incomplete"} status
 * @property {boolean | null} steady
 * @property {string[]} barcode
 * @property {[sku: string, title: string, isFragile: boolean][]} goods
 * @property {[good: number, quantity: number, reason: string][]} unpacked
 * @property {(CartonFacts & CartonLists)[]} cartons
 */

/**
 * @typedef {{index: number, sku: string, title: string, isFragile: boolean}} Good
 * @typedef {{length: number, width: number, height: number}} Sides
 * @typedef {Sides & {x: number, y: number, z: number}} Box
 * @typedef {Box & {good: Good}} Unit
 * @typedef {{good: Good, quantity: number, isLoose: boolean}} Content
 *
 * @typedef {object} Step Its placements are the carton's units from `first` up to `end`.
 * @property {number} number
 * @property {Good} good
 * @property {number} quantity More than its placements, where units are nested.
 * @property {string} words
 * @property {number} first
 * @property {number} end
 *
 * @typedef {object} CartonParts
 * @property {number} number
 * @property {Content[]} contents
 * @property {Unit[]} units
 * @property {Step[]} steps
 * @property {{heading: string, note: string, label: string}} [instead] What a bench says in place of the plan.
 *
 * @typedef {CartonFacts & Sides & CartonParts} Carton
 *
 * @typedef {object} Slip
 * @property {string} order
 * @property {SlipRecord["status"]} status
 * @property {boolean | null} steady
 * @property {string[]} barcode
 * @property {Good[]} goods
 * @property {{good: Good, quantity: number, reason: string}[]} unpacked
 * @property {Carton[]} cartons
 */

/**
 * @param {SlipRecord} record
 * @returns {Slip}
 */
export function readSlip(record) {
  const goods = record.goods.map(([sku, title, isFragile], index) => ({ index, sku, title, isFragile }));
  return {
    ...record,
    goods,
    unpacked: record.unpacked.map(([good, quantity, reason]) => ({ good: goods[good], quantity, reason })),
    cartons: record.cartons.map((carton, index) => readCarton(carton, index + 1, goods)),
  };
}

/**
 * @param {CartonFacts & CartonLists} record
 * @param {number} number
 * @param {Good[]} goods
 * @returns {Carton}
 */
function readCarton(record, number, goods) {
  const [length, width, height] = record.sides;
  const loose = new Map(record.loose);
  const contents = record.contents.map(([good, quantity]) => ({
    good: goods[good],
    quantity,
    isLoose: loose.has(good),
  }));
  const units = record.units.map(([good, x, y, z, length, width, height]) => (
    { good: goods[good], x, y, z, length, width, height }
  ));
  let end = 0;
  const steps = record.steps.map(([placements, words, quantity], index) => {
    const first = end;
    end += placements;
    return { number: index + 1, good: units[first].good, quantity, words, first, end };
  });
  return { ...record, number, length, width, height, contents, units, steps };
}
