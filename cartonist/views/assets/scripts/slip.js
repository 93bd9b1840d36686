// The parts of a slip, for the screen and for paper.

import { byId, element, inputById } from "cartonist/elements.js";

/** @import { Carton, Good, Sides, Slip, Step } from "cartonist/slip-record.js" */

/** @type {Record<string, string>} */
export const REASONS = {
  too_large: "fits no carton",
  too_heavy: "too heavy for every carton",
  no_room: "no room left",
  not_allowed: "allowed in no carton",
  past_cap: "past every carton's limit on units, fill or value",
  no_zone: "no service goes to this address",
  tips_over: "too slender to stand on a pallet",
};
const MOST_COORDINATES = 50;
/** @type {Record<string, number>} */
const LITRES_PER_CUBE = { mm: 1e-6, cm: 1e-3, m: 1e3 };
const CUBIC_FOOT = 12 ** 3; // in cubic inches
const GOLDEN_TURN = 0.381966; // hues this far apart stay distinct, however many there are
const { unit: lengthUnit = "", weightUnit = "" } = byId("viewer").dataset;

/** @param {number} value */
const short = (value) => String(Number(value.toPrecision(6)));

/** @param {Sides} sides */
const sidesInWords = ({ length, width, height }) => [length, width, height].map(short).join(" × ");

/**
 * Red, green and blue. What was put in at an earlier step is pale.
 * @param {Good} good
 */
export function colour({ index }, isPale = false) {
  const hue = (index * GOLDEN_TURN + 0.56) % 1;
  return [5, 3, 1].map((shift) => {
    const sector = (shift + 6 * hue) % 6;
    const part = 232 - (index % 2 ? 95 : 125) * Math.max(0, Math.min(sector, 4 - sector, 1));
    return isPale ? 185 + part / 4 : part;
  });
}

/** @param {Good} good */
const swatch = (good) => element("span", { className: "swatch", style: `background: rgb(${colour(good)})` });

/** @param {Carton} carton */
function cutting(carton) {
  if (!carton.cut.length || carton.kind === "pallet") return "";
  return `, cut to ${carton.cut.join() === "height" ? short(carton.height) : sidesInWords(carton)} ${lengthUnit}`;
}

/**
 * Void fill is measured in litres, or in cubic inches and feet.
 * @param {number} volume
 */
function volumeInWords(volume) {
  /** @param {number} value */
  const twoDigits = (value) => Number(value.toPrecision(2)).toLocaleString("en");
  if (lengthUnit in LITRES_PER_CUBE) {
    const litres = twoDigits(volume * LITRES_PER_CUBE[lengthUnit]);
    return litres === "1" ? "1 litre" : `${litres} litres`;
  }
  if (lengthUnit === "in" && volume >= CUBIC_FOOT) return `${twoDigits(volume / CUBIC_FOOT)} ft³`;
  return `${twoDigits(volume)} ${lengthUnit}³`;
}

/** @param {Carton} carton */
function weightInWords({ weight, kind }) {
  return kind === "pallet" && weightUnit === "g"
    ? `${Math.round(weight / 100) / 10} kg`
    : `${short(weight)} ${weightUnit}`;
}

/** @param {Carton} carton */
function sizeInWords(carton) {
  if (carton.kind === "pallet") {
    const deck = `${short(carton.length)} × ${short(carton.width)} ${lengthUnit}`;
    return `${deck}, loaded to ${short(carton.height)} ${lengthUnit} above the deck`;
  }
  const size = `${sidesInWords(carton)} ${lengthUnit}`;
  if (carton.hasWalls) return `${size} · ${Math.round(100 * carton.fill)}% full`;
  if (carton.ownBox) return size;
  return carton.units.length ? `The goods come to ${size}` : "";
}

/** @param {Carton} carton */
function pileInWords({ length, width, tilt, hasWeights }) {
  const front = length === width ? "" : `The front is one of the pallet's ${length > width ? "long" : "short"} sides. `;
  const stability = hasWeights
    ? `Unwrapped, the finished pile bears a tilt of ${short(tilt ?? 0)}°.`
    : "Some weights are missing, so the pile was balanced by volume. " +
      "It may not stand if some cases are much denser than others.";
  return `${front}Keep to the order of the steps. ${stability}`;
}

/**
 * What the parcel needs besides its goods.
 * @param {Carton} carton
 */
function closing(carton) {
  if (carton.ownBox || carton.instead) return "";
  if (carton.kind === "pallet") return pileInWords(carton);
  if (!carton.hasWalls) {
    return carton.steps.length > 1 ? "Build the pile on the bench, and slide it into the mailer." : "";
  }
  return carton.voidFill ? `Void fill: about ${volumeInWords(carton.voidFill)}.` : "No void fill is needed.";
}

/**
 * The carton to take, and the goods that go in it.
 * @param {Carton} carton
 */
export function take(carton, mostGoods = Infinity) {
  const contents = carton.contents.slice(0, mostGoods).map(({ good, quantity, isLoose }) =>
    element(
      "li",
      {},
      swatch(good),
      element("b", {}, `${quantity} × `),
      good.title,
      element("span", { className: "note" }, good.title === good.sku ? "" : ` (${good.sku})`),
      good.isFragile ? element("em", {}, " fragile") : "",
      isLoose && !carton.instead ? element("em", {}, " goes in last, anywhere") : "",
    )
  );
  const more = carton.contents.length - mostGoods;
  if (more > 0) contents.push(element("li", {}, `and ${more} more products: see the screen`));
  const heading = carton.ownBox
    ? "No carton: it ships as it is"
    : `Take ${carton.kind} ${carton.name}${cutting(carton)}`;
  const facts = [sizeInWords(carton), carton.weight && `${weightInWords(carton)} packed`, carton.service];
  return [
    element("h2", {}, carton.instead?.heading ?? heading),
    element("p", { className: "note" }, carton.instead?.note ?? facts.filter(Boolean).join(" · ")),
    element("ul", { className: "contents" }, ...contents),
    element("p", { className: "closing" }, closing(carton)),
  ];
}

/** @param {Step} step */
export const sentence = ({ good, quantity, words }) => `${quantity} × ${good.title}, ${words}`;

/**
 * @param {Carton} carton
 * @param {Step} step
 */
export function stepRow(carton, step) {
  const units = inputById("coordinates").checked ? carton.units.slice(step.first, step.end) : [];
  const places = units.slice(0, MOST_COORDINATES).map((unit) =>
    `at ${[unit.x, unit.y, unit.z].map(short).join(", ")}: ${sidesInWords(unit)}`
  );
  if (units.length > MOST_COORDINATES) places.push("…");
  return element(
    "li",
    { value: step.number },
    swatch(step.good),
    element("b", {}, `${step.quantity} × ${step.good.title}`),
    `, ${step.words}`,
    element("div", { className: "note places" }, places.join("\n")),
  );
}

/**
 * What to call an order's packagings together.
 * @param {Slip} slip
 */
export function noun({ cartons }, usual = "parcel") {
  return cartons.length && cartons.every(({ kind }) => kind === "pallet") ? "pallet" : usual;
}

/** @param {Slip} slip */
export function warnings(slip) {
  const unpacked = slip.unpacked.map(({ good, quantity, reason }) =>
    `Not packed: ${quantity} × ${good.title} (${REASONS[reason].replace("carton", noun(slip, "carton"))})`
  );
  return slip.steady === false ? [...unpacked, "Some unit needs void fill under it, or it will tip."] : unpacked;
}
