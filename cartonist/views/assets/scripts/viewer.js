// Shows one order's slip: the carton to take, what goes in it, and the steps beside their picture.

import { barcode } from "cartonist/barcode.js";
import { byId, byIdAs, element, inputById, showText } from "cartonist/elements.js";
import { layerPicture, layersOf } from "cartonist/layers.js";
import { drawCarton } from "cartonist/scene.js";
import { sheet } from "cartonist/sheet.js";
import { colour, noun, sentence, stepRow, take, warnings } from "cartonist/slip.js";

/** @import { Carton, Slip, Step } from "cartonist/slip-record.js" */

const LISTED = 300; // steps around the one that is shown
const MOST_BUTTONS = 500;
const MOST_STEPS_IN_3D = 10; // more are clearer from above
const PIXELS_PER_RADIAN = 120;
const STATUSES = { optimal: "proven optimal", feasible: "best found", incomplete: "incomplete" };
/** @type {Record<string, {right: number, down: number}>} */
const TURNS = {
  ArrowLeft: { right: 0.1, down: 0 },
  ArrowRight: { right: -0.1, down: 0 },
  ArrowUp: { right: 0, down: -0.1 },
  ArrowDown: { right: 0, down: 0.1 },
};

const [slider, canvas] = [inputById("step"), byIdAs("view", HTMLCanvasElement)];
const camera = { yaw: -0.45, pitch: 0.75 };
/** @type {Slip | null} */
let slip = null;
/** @type {Carton | undefined} */
let carton;
/** @type {Step[][]} */
let layers = [];
let frame = 0;
let isFromAbove = false;
/** @type {(index: number) => void} */
let chooseCarton = showCarton;

function redraw() {
  cancelAnimationFrame(frame);
  const [shown, drawn] = [slider.valueAsNumber, carton];
  if (!drawn) return;
  const whole = isFromAbove ? layers.find((steps) => steps[steps.length - 1].number >= shown) : undefined;
  const layer = whole?.filter((step) => step.number <= shown) ?? [];
  canvas.hidden = layer.length > 0;
  byId("above").hidden = !canvas.hidden;
  byId("from-above").ariaPressed = String(isFromAbove);
  if (layer.length) {
    byId("above").replaceChildren(
      layerPicture(drawn, layer, 4.5, (step) => `rgb(${colour(step.good, step.number < shown)})`),
    );
  } else if (!drawn.instead) {
    frame = requestAnimationFrame(() => drawCarton(canvas, drawn, shown, camera, 26));
  }
}

/** @param {number} wanted */
function setStep(wanted) {
  const shown = carton;
  if (!shown) return;
  slider.valueAsNumber = wanted;
  const [number, steps] = [slider.valueAsNumber, shown.steps];
  const step = steps[number - 1];
  const level = layers.findIndex((layer) => layer.includes(step)) + 1;
  const layer = shown.kind === "pallet" ? `Layer ${level} of ${layers.length}. ` : "";
  const empty = steps.length ? `The empty ${shown.kind}.` : "";
  byId("caption").textContent = step ? `${layer}Step ${number} of ${steps.length}: ${sentence(step)}.` : empty;
  const first = Math.max(0, Math.min(number - LISTED / 2, steps.length - LISTED));
  const rows = steps.slice(first, first + LISTED).map((listed) => {
    const row = stepRow(shown, listed);
    row.onclick = () => setStep(listed.number);
    row.classList.toggle("current", listed.number === number);
    return row;
  });
  byId("slip").replaceChildren(element("ol", { className: "steps" }, ...rows));
  redraw();
}

/** @param {number} index */
function showCarton(index) {
  carton = slip?.cartons[index];
  byId("panes").hidden = !carton;
  if (!carton) return;
  byId("panes").classList.toggle("without-steps", Boolean(carton.instead));
  layers = layersOf(carton, carton.steps);
  isFromAbove = carton.steps.length > MOST_STEPS_IN_3D;
  byId("cartons").querySelectorAll("button").forEach((button, other) => button.ariaPressed = String(other === index));
  byId("cartons").querySelectorAll("select").forEach((choice) => choice.selectedIndex = index);
  byId("take").replaceChildren(...take(carton));
  slider.max = String(carton.steps.length);
  setStep(1);
}

/** @param {Carton[]} cartons */
function cartonChoice(cartons) {
  const labels = cartons.map(({ number, name, instead }) => `${number}. ${instead?.label ?? name}`);
  if (labels.length <= MOST_BUTTONS) {
    return labels.map((label, index) => element("button", { onclick: () => chooseCarton(index) }, label));
  }
  const choice = element("select", {});
  choice.onchange = () => chooseCarton(choice.selectedIndex);
  for (const label of labels) choice.append(element("option", {}, label));
  return [choice];
}

/**
 * @param {Slip | null} shown
 * @param {number} index Of the carton to start with.
 * @param {(index: number) => void} onChoice What a click on another carton does.
 */
export function showSlip(shown, index = 0, onChoice = showCarton) {
  [slip, chooseCarton] = [shown, onChoice];
  byId("viewer").hidden = !slip;
  if (!slip) return;
  const count = slip.cartons.length;
  byId("order").textContent = `Order ${slip.order}`;
  byId("barcode").replaceChildren(barcode(slip.barcode, slip.order));
  byId("facts").textContent = `${count} ${noun(slip)}${count === 1 ? "" : "s"} · ${STATUSES[slip.status]}`;
  showText("unpacked", warnings(slip).join("\n"));
  byId("cartons").replaceChildren(...cartonChoice(slip.cartons));
  byId("cartons").hidden = count < 2;
  showCarton(index);
  byId("viewer").scrollTop = 0;
}

/** @param {{right: number, down: number}} turning */
function turn({ right, down }) {
  camera.yaw -= right;
  camera.pitch = Math.min(1.55, Math.max(0.02, camera.pitch + down));
  redraw();
}

slider.oninput = byId("coordinates").onchange = () => setStep(slider.valueAsNumber);
byId("back").onclick = () => setStep(slider.valueAsNumber - 1);
byId("forward").onclick = () => setStep((slider.valueAsNumber % (carton?.steps.length || 1)) + 1);
canvas.addEventListener("pointerdown", (event) => canvas.setPointerCapture(event.pointerId));
canvas.addEventListener("pointermove", ({ buttons, movementX, movementY }) => {
  if (buttons) turn({ right: -movementX / PIXELS_PER_RADIAN, down: movementY / PIXELS_PER_RADIAN });
});
canvas.addEventListener("keydown", (event) => {
  if (!Object.hasOwn(TURNS, event.key)) return;
  event.preventDefault();
  turn(TURNS[event.key]);
});
byId("from-above").onclick = () => {
  isFromAbove = !isFromAbove;
  redraw();
};
byId("print").onclick = () => window.print();
window.onafterprint = () => byId("sheets").replaceChildren();
window.onbeforeprint = () => {
  byId("sheets").replaceChildren();
  if (!slip) return;
  for (const printed of slip.cartons.length ? slip.cartons : [null]) byId("sheets").append(sheet(slip, printed));
};
