// One carton's slip on paper. Its type keeps a readable size, so a long slip goes on over further pages.

import { barcode } from "cartonist/barcode.js";
import { element } from "cartonist/elements.js";
import { layerPicture, layersOf } from "cartonist/layers.js";
import { noun, stepRow, take, warnings } from "cartonist/slip.js";

/** @import { Carton, Slip } from "cartonist/slip-record.js" */

const MOST = { steps: 200, goods: 100, warnings: 5 };
const FEW_STEPS = 4; // they get larger type and pictures

/**
 * @param {Slip} slip
 * @param {Carton | null} carton
 */
export function sheet(slip, carton) {
  const body = element("td", {}, barcode(slip.barcode, slip.order));
  const lines = warnings(slip);
  if (lines.length > MOST.warnings) lines.splice(MOST.warnings, Infinity, "and more: see the screen");
  if (lines.length) body.append(element("p", { className: "warning" }, lines.join("\n")));
  const layers = carton ? layersOf(carton, carton.steps.slice(0, MOST.steps)) : [];
  const isShort = !carton || (carton.steps.length <= FEW_STEPS && layers.length <= 1);
  if (carton) {
    body.append(...take(carton, MOST.goods));
    layers.forEach((layer, index) => {
      const title = `${carton.kind === "pallet" ? "Layer" : "Picture"} ${index + 1} of ${layers.length}`;
      body.append(element(
        "div",
        { className: "level" },
        layerPicture(carton, layer, isShort ? 9 : 7.5),
        layers.length > 1 ? element("h3", {}, title) : "",
        element("ol", { className: "steps" }, ...layer.map((step) => stepRow(carton, step))),
      ));
    });
    const more = carton.steps.length - MOST.steps;
    if (more > 0) body.append(element("p", {}, `and ${more} more steps: see the screen`));
  }
  const parcel = carton ? ` · ${noun(slip)} ${carton.number} of ${slip.cartons.length}` : "";
  const heading = element("td", {}, element("h1", {}, `Order ${slip.order}${parcel}`));
  // A table's head is printed again on each page.
  return element(
    "table",
    { className: isShort ? "sheet short" : "sheet" },
    element("thead", {}, element("tr", {}, heading)),
    element("tbody", {}, element("tr", {}, body)),
  );
}
