// Draws a carton from above, a layer at a time. Outlines and numbers carry the meaning, so it prints in black and white.

import { svgElement } from "cartonist/elements.js";

/** @import { Carton, Step } from "cartonist/slip-record.js" */
/** @typedef {{left: number, right: number, top: number, bottom: number}} Rectangle */
/** @typedef {{x: number, y: number}} Point */
/** @typedef {Record<string, string | number>} Look */

const LONGER_SIDE = 100; // of the carton, in the picture's own units
const MOST_STEPS = 8; // in one picture, so that a label holds it with its steps
const MOST_BENEATH = 300;
const TOUCHING = 1e-6;

/**
 * @param {Rectangle} first
 * @param {Rectangle} second
 */
function overlap(first, second) {
  const across = first.left < second.right - TOUCHING && second.left < first.right - TOUCHING;
  return across && first.top < second.bottom - TOUCHING && second.top < first.bottom - TOUCHING;
}

/**
 * Gives a function that takes for each number the first of its places where it covers no other, and returns that.
 * @param {number} size
 * @returns {(number: number, places: Point[]) => Point | undefined}
 */
export function numberPlacer(size) {
  /** @type {Rectangle[]} */
  const taken = [];
  return (number, places) => {
    const half = 0.33 * size * String(number).length + 0.08 * size;
    for (const place of places) {
      const room = { left: place.x - half, right: place.x + half, top: place.y - size / 2, bottom: place.y + size / 2 };
      if (taken.some((other) => overlap(room, other))) continue;
      taken.push(room);
      return place;
    }
  };
}

/**
 * The distinct rectangles that some units cover. The front of the carton is at the bottom.
 * @param {Carton} carton
 * @param {(Point & {length: number, width: number})[]} units
 * @returns {Rectangle[]}
 */
function footprints(carton, units) {
  const scale = LONGER_SIDE / Math.max(carton.length, carton.width);
  const distinct = new Map(units.map((unit) => [[unit.x, unit.y, unit.length, unit.width].join(), unit]));
  return [...distinct.values()].map(({ x, y, length, width }) => ({
    left: x * scale,
    right: (x + length) * scale,
    top: (carton.width - y - width) * scale,
    bottom: (carton.width - y) * scale,
  }));
}

/**
 * @param {Carton} carton
 * @param {Step} step
 */
const covered = (carton, step) => footprints(carton, carton.units.slice(step.first, step.end));

/**
 * Runs of steps of which none hides another. On a pallet each is a layer, so steps at one level stay together.
 * @param {Carton} carton
 * @param {Step[]} steps
 */
export function layersOf(carton, steps) {
  /** @type {Step[][]} */
  const layers = [];
  /** @type {Rectangle[]} */
  let taken = [];
  for (const step of steps) {
    const [rectangles, last] = [covered(carton, step), layers.at(-1)];
    const isLevel = carton.kind === "pallet" && carton.units[step.first].z === carton.units[step.first - 1]?.z;
    const hides = rectangles.some((one) => taken.some((other) => overlap(one, other)));
    if (last && (last.length < MOST_STEPS || isLevel) && !hides) {
      last.push(step);
      taken = taken.concat(rectangles);
    } else {
      layers.push([step]);
      taken = rectangles;
    }
  }
  return layers;
}

/**
 * @param {Rectangle} rectangle
 * @param {Look} look
 */
function drawn({ left, right, top, bottom }, look) {
  return svgElement("rect", { x: left, y: top, width: right - left, height: bottom - top, stroke: "#000", ...look });
}

/**
 * A rectangle's centre, and then places further and further from it along its longer side.
 * @param {Rectangle} rectangle
 * @param {number} size
 */
function placesIn({ left, right, top, bottom }, size) {
  const [x, y, isWide] = [(left + right) / 2, (top + bottom) / 2, right - left >= bottom - top];
  return [0, 1, -1, 2, -2, 3, -3].map((
    shift,
  ) => (isWide ? { x: x + 1.4 * size * shift, y } : { x, y: y + size * shift }));
}

/**
 * What lies beneath is dotted.
 * @param {Carton} carton
 * @param {Step[]} layer
 * @param {number} size Of the numbers.
 * @param {(step: Step) => string} colourOf
 */
export function layerPicture(carton, layer, size, colourOf = () => "#fff") {
  const [walls] = footprints(carton, [{ x: 0, y: 0, length: carton.length, width: carton.width }]);
  const isPallet = carton.kind === "pallet";
  const flap = carton.hasWalls || isPallet ? 0 : 2.6 * size;
  /** @type {(words: string, at: Point, look?: Look) => SVGElement} */
  const text = (words, at, look = {}) =>
    svgElement(
      "text",
      { ...at, "font-size": size, "text-anchor": "middle", "dominant-baseline": "central", ...look },
      words,
    );
  const beneath = footprints(carton, carton.units.slice(Math.max(0, layer[0].first - MOST_BENEATH), layer[0].first));
  const outline = { left: -1.5, top: -1.5, right: walls.right + 1.5, bottom: walls.bottom + 1.5 };
  const shapes = [
    ...beneath.map((one) => drawn(one, { fill: "#fff", "stroke-width": 0.35, "stroke-dasharray": "0.7 1.6" })),
    ...layer.flatMap((step) =>
      covered(carton, step).map((one) => drawn(one, { fill: colourOf(step), "stroke-width": 0.9 }))
    ),
    drawn(outline, { fill: "none", "stroke-width": isPallet ? 0.4 : 1.2, rx: flap ? 4 : 0 }), // a deck's edge is no wall
    text("front", { x: walls.right / 2, y: walls.bottom + 0.8 * size + 1 }),
    ...(flap ? [text("flap", { x: walls.right + flap / 2 + 2, y: walls.bottom / 2 })] : []),
  ];
  const place = numberPlacer(size);
  const look = {
    class: "number",
    "font-weight": 700,
    stroke: "#fff",
    "stroke-width": size / 4,
    "paint-order": "stroke",
  };
  /** @type {(step: Step, places: Point[]) => void} */
  const writeNumber = (step, places) => {
    const at = place(step.number, places);
    if (at) shapes.push(text(String(step.number), at, look));
  };
  // Each step gets its number once, before any gets it on its further units.
  for (const step of layer) writeNumber(step, covered(carton, step).flatMap((one) => placesIn(one, size)));
  for (const step of layer) {
    for (const one of covered(carton, step).slice(1)) writeNumber(step, placesIn(one, size).slice(0, 1));
  }
  const margin = 0.7 * size;
  const viewBox = `${-margin} ${-margin} ${LONGER_SIDE + 2 * margin + flap} ${walls.bottom + margin + 1.5 * size + 1}`;
  return svgElement(
    "svg",
    { viewBox, class: "layer", role: "img", "aria-label": `The ${carton.kind} from above` },
    ...shapes,
  );
}
