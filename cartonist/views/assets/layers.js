// Draws a carton from above, a layer at a time. Outlines and numbers carry the meaning, so it prints in black and white.
"use strict";

const overlap = (a, b) => a.left < b.right - 1e-6 && b.left < a.right - 1e-6 && a.top < b.bottom - 1e-6 && b.top < a.bottom - 1e-6;

// Writes each number at the first of its places where it covers no other. Returns that place, or nothing.
function numberPlacer(size) {
  const taken = [];
  return (number, places) => places.find(([x, y]) => {
    const half = 0.33 * size * String(number).length + 0.08 * size;
    const box = { left: x - half, right: x + half, top: y - size / 2, bottom: y + size / 2 };
    return !taken.some((other) => overlap(box, other)) && taken.push(box);
  });
}

const layers = (() => {
  const LONGER_SIDE = 100; // of the carton, in the picture's own units
  const MOST_STEPS = 8; // in one picture, so that a label holds it with its steps
  const MOST_BENEATH = 300;

  // The distinct rectangles that some units cover. The front of the carton is at the bottom.
  function footprints(carton, units) {
    const scale = LONGER_SIDE / Math.max(carton.sides[0], carton.sides[1]);
    const distinct = new Map(units.map(([, x, y, , length, width]) => [[x, y, length, width].join(), [x, y, length, width]]));
    return [...distinct.values()].map(([x, y, length, width]) => ({
      left: x * scale, right: (x + length) * scale, top: (carton.sides[1] - y - width) * scale, bottom: (carton.sides[1] - y) * scale,
    }));
  }

  const covered = (carton, step) => footprints(carton, carton.units.slice(step.first, step.end));

  // Runs of steps of which none hides another. On a pallet each is a layer, so steps at one level stay together.
  function of(carton, steps) {
    const found = [];
    let taken = [];
    for (const step of steps) {
      const own = covered(carton, step);
      const isLevel = carton.kind === "pallet" && step.first > 0 && carton.units[step.first][3] === carton.units[step.first - 1][3];
      if (!found.length || (found.at(-1).length >= MOST_STEPS && !isLevel) || own.some((box) => taken.some((other) => overlap(box, other)))) {
        found.push([]);
        taken = [];
      }
      found.at(-1).push(step);
      taken = taken.concat(own);
    }
    return found;
  }

  const rectangle = ({ left, right, top, bottom }, look) => svgElement("rect", { x: left, y: top, width: right - left, height: bottom - top, ...look });

  // A rectangle's centre, and then places further and further from it along its longer side.
  function placesIn({ left, right, top, bottom }, size) {
    const [x, y, isWide] = [(left + right) / 2, (top + bottom) / 2, right - left >= bottom - top];
    return [0, 1, -1, 2, -2, 3, -3].map((shift) => (isWide ? [x + 1.4 * size * shift, y] : [x, y + size * shift]));
  }

  // What lies beneath is dotted. `fill` gives a step's colour, and `size` is that of the numbers.
  function picture(carton, layer, size, fill = () => "#fff") {
    const [walls] = footprints(carton, [[0, 0, 0, 0, ...carton.sides]]);
    const isPallet = carton.kind === "pallet";
    const flap = carton.hasWalls || isPallet ? 0 : 2.6 * size;
    const outline = isPallet ? { "stroke-width": 0.4 } : { "stroke-width": 1.2, rx: flap ? 4 : 0 }; // a deck's edge is no wall
    const text = (words, [x, y], look) => svgElement("text", { x, y, "font-size": size, "text-anchor": "middle", "dominant-baseline": "central", ...look }, words);
    const beneath = footprints(carton, carton.units.slice(Math.max(0, layer[0].first - MOST_BENEATH), layer[0].first));
    const drawn = [
      ...beneath.map((box) => rectangle(box, { fill: "#fff", stroke: "#000", "stroke-width": 0.35, "stroke-dasharray": "0.7 1.6" })),
      ...layer.flatMap((step) => covered(carton, step).map((box) => rectangle(box, { fill: fill(step), stroke: "#000", "stroke-width": 0.9 }))),
      rectangle({ left: -1.5, top: -1.5, right: walls.right + 1.5, bottom: walls.bottom + 1.5 }, { fill: "none", stroke: "#000", ...outline }),
      text("front", [walls.right / 2, walls.bottom + 0.8 * size + 1]),
      ...(flap ? [text("flap", [walls.right + flap / 2 + 2, walls.bottom / 2])] : []),
    ];
    const place = numberPlacer(size);
    const number = (step, at) => at && drawn.push(text(step.number, at, { class: "number", "font-weight": 700, stroke: "#fff", "stroke-width": size / 4, "paint-order": "stroke" }));
    layer.forEach((step) => number(step, place(step.number, covered(carton, step).flatMap((box) => placesIn(box, size)))));
    layer.forEach((step) => covered(carton, step).slice(1).forEach((box) => number(step, place(step.number, placesIn(box, size).slice(0, 1)))));
    const margin = 0.7 * size;
    const viewBox = `${-margin} ${-margin} ${LONGER_SIDE + 2 * margin + flap} ${walls.bottom + margin + 1.5 * size + 1}`;
    return svgElement("svg", { viewBox, class: "layer", role: "img", "aria-label": `The ${carton.kind} from above` }, ...drawn);
  }

  return { of, picture };
})();
