// Draws a barcode from its rows of modules, in which 1 is dark.

import { svgElement } from "cartonist/elements.js";

const QUIET = { linear: 10, square: 4 }; // blank modules around a barcode

/**
 * @param {string[]} rows
 * @param {string} text
 */
export function barcode(rows, text) {
  if (!rows.length) return "";
  const isLinear = rows.length === 1;
  const quiet = isLinear ? QUIET.linear : QUIET.square;
  const [wide, tall] = [rows[0].length + 2 * quiet, isLinear ? 1 : rows.length + 2 * quiet];
  const bars = rows.flatMap((row, y) =>
    [...row.matchAll(/1+/g)].map(({ 0: run, index }) =>
      `M${quiet + index} ${isLinear ? 0 : quiet + y}h${run.length}v1h-${run.length}z`
    )
  );
  return svgElement("svg", {
    viewBox: `0 0 ${wide} ${tall}`,
    preserveAspectRatio: "none",
    role: "img",
    "aria-label": `Barcode of ${text}`,
    class: `barcode ${isLinear ? "linear" : "square"}`,
    style: `--modules: ${wide}`,
  }, svgElement("path", { d: bars.join("") }));
}
