// The page of barcodes.

import { barcode } from "cartonist/barcode.js";
import { byId, dataById, element } from "cartonist/elements.js";
import "cartonist/station/widgets.js";

/** @type {{label: string, text: string, rows: string[]}[]} */
const codes = dataById("code-list");

for (const { label, text, rows } of codes) {
  const typed = element("p", { className: "note" }, text);
  byId("codes").append(element("div", {}, element("h2", {}, label), barcode(rows, text), typed));
}
