// Draws one carton on a canvas. A depth buffer in plain JavaScript is exact for interlocked boxes and needs no WebGL.

import { numberPlacer } from "cartonist/layers.js";
import { colour } from "cartonist/slip.js";

/** @import { Carton } from "cartonist/slip-record.js" */
/** @typedef {number[]} Vector Along x, y and z or, on the canvas, right, down and towards the viewer. */

const CARDBOARD = [232, 214, 184];
const FILM = [214, 222, 232];
const WOOD = [205, 170, 125];
const SHADES = [0.74, 0.87, 1];

/**
 * The units of the first steps are drawn, with their step's number. While steps remain, all but the last are pale.
 * @param {HTMLCanvasElement} canvas
 * @param {Carton} carton
 * @param {number} shown How many steps.
 * @param {{yaw: number, pitch: number}} camera
 * @param {number} type The size of the numbers.
 */
export function drawCarton(canvas, carton, shown, camera, type) {
  const { width, height } = canvas;
  const { steps } = carton;
  const walls = [carton.length, carton.width, carton.height];
  const isPallet = carton.kind === "pallet";
  const isMailer = !carton.hasWalls && !carton.ownBox && !isPallet;
  const deck = isPallet ? 0.08 * Math.min(walls[0], walls[1]) : 0; // how thick it is drawn
  const seam = isMailer ? walls[2] / 2 + 0.04 * walls[0] : 0; // a mailer lies flat, and reaches this far past its goods
  const flap = isMailer ? 0.18 * walls[0] : 0;
  const scale = (0.97 * Math.min(width, height)) /
    Math.hypot(walls[0] + 2 * (seam + flap), walls[1] + 2 * seam, walls[2] + 2 * deck);
  const [sinYaw, cosYaw] = [Math.sin(camera.yaw), Math.cos(camera.yaw)];
  const [sinPitch, cosPitch] = [Math.sin(camera.pitch), Math.cos(camera.pitch)];
  // For each of x, y and z: how far one unit along it moves right, down, and towards the viewer.
  const axes = [
    [cosYaw, sinYaw * sinPitch, sinYaw * cosPitch],
    [sinYaw, -cosYaw * sinPitch, -cosYaw * cosPitch],
    [0, -cosPitch, sinPitch],
  ].map((axis) => axis.map((part) => part * scale));
  /** @param {Vector} point */
  const project = (point) =>
    [width / 2, height / 2, 0].map((origin, part) =>
      point.reduce((sum, value, axis) => sum + (value - walls[axis] / 2) * axes[axis][part], origin)
    );

  const depths = new Float32Array(width * height).fill(-Infinity);
  const faces = new Int32Array(width * height).fill(-1); // 3 × box + axis; box 0 is the carton

  /** @type {(face: number, corner: Vector, u: Vector, v: Vector, bias: number) => void} */
  function fillFace(face, corner, u, v, bias) {
    const area = u[0] * v[1] - u[1] * v[0];
    if (Math.abs(area) < 1e-6) return;
    const [ax, ay, bx, by] = [v[1] / area, -v[0] / area, -u[1] / area, u[0] / area];
    const top = Math.max(0, Math.floor(corner[1] + Math.min(0, u[1]) + Math.min(0, v[1])));
    const bottom = Math.min(height - 1, corner[1] + Math.max(0, u[1]) + Math.max(0, v[1]));
    for (let y = top; y <= bottom; y++) {
      // Along this row, the face's own coordinates are a + ax × dx and b + bx × dx, and both must lie in [0, 1].
      const [a, b] = [ay * (y - corner[1]), by * (y - corner[1])];
      const left = Math.max(Math.min(-a / ax, (1 - a) / ax), Math.min(-b / bx, (1 - b) / bx));
      const right = Math.min(Math.max(-a / ax, (1 - a) / ax), Math.max(-b / bx, (1 - b) / bx));
      const last = Math.min(width - 1, corner[0] + right);
      for (let x = Math.max(0, Math.ceil(corner[0] + left)); x <= last; x++) {
        const dx = x - corner[0];
        const depth = corner[2] + (a + ax * dx) * u[2] + (b + bx * dx) * v[2] + bias;
        if (depth >= depths[y * width + x]) {
          depths[y * width + x] = depth;
          faces[y * width + x] = face;
        }
      }
    }
  }

  /** @type {(box: number, low: Vector, sides: Vector) => void} */
  function fillBox(box, low, sides) {
    const edges = axes.map((axis, index) => axis.map((part) => part * sides[index]));
    for (let axis = 0; axis < 3; axis++) {
      const corner = [...low];
      if (axes[axis][2] > 0 === (box > 0 || isPallet)) corner[axis] += sides[axis]; // a carton shows its far walls
      fillFace(3 * box + axis, project(corner), edges[(axis + 1) % 3], edges[(axis + 2) % 3], box ? 0 : -1);
    }
  }

  const units = carton.units.slice(0, carton.ownBox ? 1 : steps[shown - 1]?.end ?? 0);
  const numbers = steps.slice(0, shown).flatMap((step) => Array(step.end - step.first).fill(step.number));
  if (isMailer) {
    /** @type {(axis: number, length: number) => Vector} */
    const along = (axis, length) => axes[axis].map((part) => part * length);
    const across = along(1, walls[1] + 2 * seam);
    fillFace(2, project([-seam, -seam, 0]), along(0, walls[0] + 2 * seam), across, -1);
    fillFace(1, project([walls[0] + seam, -seam, 0]), along(0, flap), across, -1);
  } else if (isPallet) {
    fillBox(0, [0, 0, -deck], [walls[0], walls[1], deck]);
  } else {
    fillBox(0, [0, 0, 0], walls);
  }
  units.forEach((unit, index) => fillBox(index + 1, [unit.x, unit.y, unit.z], [unit.length, unit.width, unit.height]));

  const context = canvas.getContext("2d");
  if (!context) return;
  const image = context.createImageData(width, height);
  const colours = [
    isMailer ? FILM : isPallet ? WOOD : CARDBOARD,
    ...units.map(({ good }, index) => colour(good, shown < steps.length && numbers[index] < shown)),
  ];
  const seen = new Float64Array(9 * colours.length); // per face: pixels, and the sums of their x and y
  for (let pixel = width; pixel < faces.length - width; pixel++) {
    const face = faces[pixel];
    if (face < 0) continue;
    const box = (face / 3) | 0;
    const edge = faces[pixel + 1] !== face || faces[pixel + width] !== face || faces[pixel - 1] < 0 ||
      faces[pixel - width] < 0;
    const light = edge ? 0.4 : SHADES[face % 3];
    for (let part = 0; part < 3; part++) image.data[4 * pixel + part] = colours[box][part] * light;
    image.data[4 * pixel + 3] = 255;
    seen[3 * face] += 1;
    seen[3 * face + 1] += pixel % width;
    seen[3 * face + 2] += (pixel / width) | 0;
  }
  context.putImageData(image, 0, 0);

  Object.assign(context, {
    font: `600 ${type}px system-ui, sans-serif`,
    textAlign: "center",
    textBaseline: "middle",
    fillStyle: "#111",
  });
  const place = numberPlacer(type);
  for (let index = units.length - 1; index >= 0; index--) { // the latest step's numbers have the first claim to room
    const face = [0, 1, 2].map((axis) => 3 * (index + 1) + axis).reduce((a, b) => (seen[3 * a] >= seen[3 * b] ? a : b));
    const [pixels, x, y] = [seen[3 * face], seen[3 * face + 1] / seen[3 * face], seen[3 * face + 2] / seen[3 * face]];
    const onFace = faces[Math.round(y) * width + Math.round(x)] === face;
    if (numbers[index] && pixels > type * type && onFace && place(numbers[index], [{ x, y }])) {
      context.fillText(numbers[index], x, y);
    }
  }
  const [frontX, frontY] = project([walls[0] / 2, -seam, -deck]);
  context.fillStyle = "#52606d";
  const [flapX, flapY] = project([walls[0] + seam + flap / 2, walls[1] / 2, 0]);
  if (isMailer) context.fillText("flap", flapX, flapY);
  context.fillText("front", frontX - 1.2 * type * sinYaw, Math.min(height - type / 2, frontY + 1.1 * type * cosYaw));
}
