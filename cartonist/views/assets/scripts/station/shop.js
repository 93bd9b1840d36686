// The shop's page: its products, cartons and rates, and the changes to them.

import { byId, element, inputById, showText } from "cartonist/elements.js";
import { call } from "cartonist/station/calls.js";
import { changeInWords, productForm } from "cartonist/station/product-form.js";
import { questions, understanding } from "cartonist/station/questions.js";
import {
  attempt,
  button,
  clockTime,
  counted,
  keepFresh,
  longTable,
  redraw,
  table,
  unit,
  weightUnit,
} from "cartonist/station/widgets.js";

/** @import { Product, ShopChange } from "cartonist/station/product-form.js" */
/** @import { Findings, Settings } from "cartonist/station/questions.js" */

/**
 * @typedef {object} Shop
 * @property {number} shop Its version.
 * @property {Record<string, string[]>} files
 * @property {number} products
 * @property {{name: string, kind?: string, length: number, width: number, height: number}[]} cartons
 * @property {string[]} out_of_stock
 * @property {string[]} services
 * @property {{sku: string, orders: number}[]} unknown_skus
 * @property {number} waiting
 * @property {{shop: number, time: number, change: string}[]} changes
 *
 * @typedef {Findings & ShopChange & {changes: {name: string, change: string}[]}} Replacement
 */

const [PLANNING_SECONDS, IDLE_SECONDS] = [1, 10]; // between two looks at the shop
const TYPING_MILLISECONDS = 200;
const PARTS = ["products", "cartons", "rates"];

/**
 * @param {string} done
 * @param {ShopChange} change
 */
async function tell(done, change) {
  showText("result", `${done} ${changeInWords(change)}`);
  await Promise.all([refresh(), listProducts()]);
}

/** @param {{length?: number, width?: number, height?: number}} sides */
const sidesInWords = ({ length, width, height }) => (length ? `${length} × ${width} × ${height}` : "");

async function listProducts() {
  const search = inputById("search").value.trim();
  /** @type {{products: Product[], found: number}} */
  const { products, found } = await call("products", { query: { search } });
  if (search !== inputById("search").value.trim()) return;
  const headings = ["SKU", "Title", `Size, ${unit}`, `Weight, ${weightUnit}`, ""];
  const more = found - products.length;
  const isNew = search && !products.some(({ sku }) => sku.toLowerCase() === search.toLowerCase());
  byId("products").replaceChildren(
    products.length ? table(headings, products.map(productRow), [0, 1, 4]) : "",
    more ? element("p", { className: "note" }, `Search for any of the other ${more.toLocaleString("en")}.`) : "",
    isNew ? element("p", {}, button(`Add a product with the SKU ${search}`, () => edit({ sku: search }))) : "",
  );
}

/** @param {Product} product */
function productRow(product) {
  const { sku, title = "", weight, correction } = product;
  const remove = async () =>
    tell(`The correction of ${sku} is removed.`, await call("products", { method: "DELETE", query: { sku } }));
  const buttons = element(
    "span",
    {},
    button("Correct", () => edit(product)),
    correction ? button("Remove correction", remove) : "",
  );
  return [sku, title, sidesInWords(product), String(weight ?? ""), buttons];
}

/** @param {Product} product */
function edit(product) {
  const close = () => byId("editing").replaceChildren();
  const form = productForm(product, (change) => {
    close();
    return tell(`${product.sku} is saved.`, change);
  });
  form.querySelector("form")?.append(button("Cancel", close));
  byId("editing").replaceChildren(
    element("h3", {}, product.title ? `${product.title} (${product.sku})` : product.sku),
    form,
  );
  form.querySelector("input")?.focus();
}

/**
 * Shows what the files would change, and asks about them.
 * @param {string} part
 * @param {File[]} files
 * @param {Settings} settings The answers so far.
 */
async function previewFiles(part, files, settings) {
  const place = byId(`${part}-preview`);
  /**
   * @param {boolean} preview
   * @returns {Promise<Replacement>}
   */
  const send = (preview) => {
    const body = new FormData();
    for (const file of files) body.append("files", file);
    body.append("settings", JSON.stringify(settings));
    return call("shop", { query: { part, preview }, body });
  };
  place.replaceChildren(element("progress", {}));
  const found = await send(true).finally(() => place.replaceChildren());
  const take = async () => {
    const change = await send(false);
    place.replaceChildren();
    await tell(`The ${part} are replaced.`, change);
  };
  const changes = found.changes.map(({ name, change }) => [name, change]);
  const effect = [
    changes.length
      ? longTable(["", "Change"], changes)
      : element("p", {}, `None of the ${part === "rates" ? "services" : part} would change.`),
    element("p", {}, `${counted(found.orders, "open order")} would be planned again.`),
    button(`Replace the ${part}`, take, { className: "main" }),
  ];
  place.replaceChildren(
    element("h3", {}, `${files.map(({ name }) => name).join(", ")}${found.fault ? " cannot be used yet" : ""}`),
    ...questions(found, (answer) => previewFiles(part, files, withAnswer(settings, answer, part))),
    ...(found.fault ? [] : effect),
    button("Cancel", () => place.replaceChildren()),
    ...understanding(found),
  );
}

/**
 * Lists and tables grow, and other values are replaced.
 * @param {Settings} settings
 * @param {Settings} answer
 * @param {string} part
 * @returns {Settings}
 */
function withAnswer(settings, answer, part) {
  const merged = { ...settings[part] };
  for (const [key, value] of Object.entries(answer[part])) {
    const earlier = merged[key];
    if (Array.isArray(earlier) && Array.isArray(value)) merged[key] = [...earlier, ...value];
    else merged[key] = typeof earlier === "object" && typeof value === "object" ? { ...earlier, ...value } : value;
  }
  return { [part]: merged };
}

/** @param {Shop} shop */
function cartonTable({ cartons, out_of_stock: outOfStock }) {
  const rows = cartons.map((carton) => {
    const restock = async () =>
      tell(`${carton.name} is back.`, await call("restock", { body: { carton: carton.name } }));
    const stock = outOfStock.includes(carton.name)
      ? element("span", {}, "Out of stock ", button("It is back", restock))
      : "";
    return [carton.name, carton.kind ?? "carton", sidesInWords(carton), stock];
  });
  return table(["Name", "Kind", `Inside, ${unit}`, ""], rows, [0, 1, 3]);
}

/** @param {Shop["unknown_skus"]} skus */
function unknownSkus(skus) {
  const forms = skus.map(({ sku, orders }) =>
    element(
      "div",
      { className: "warning doubt" },
      `${sku} has no size, and holds up ${
        counted(orders, "order")
      }. If it is a fee, load its file again, and say so there.`,
      productForm({ sku }, (change) => tell(`${sku} has a size now.`, change)),
    )
  );
  return forms.length ? [element("h2", {}, "SKUs without a size"), ...forms] : [];
}

const refresh = keepFresh(async () => {
  /** @type {Shop} */
  const shop = await call("shop");
  const planning = shop.waiting
    ? `${counted(shop.waiting, "order")} still to plan for it.`
    : "Every open plan is made for it.";
  byId("version").textContent = `This is version ${shop.shop} of the shop. ${planning}`;
  /** @param {string} part */
  const from = (part) => shop.files[part]?.join(", ");
  byId("products-file").textContent = from("products")
    ? `${counted(shop.products, "product")}, from ${from("products")}.`
    : "There is no product table.";
  byId("download").hidden = !from("products");
  byId("cartons-file").textContent = from("cartons") ? `From ${from("cartons")}.` : "The built-in sizes.";
  byId("rates-file").textContent = from("rates")
    ? `From ${from("rates")}, with the services ${shop.services.join(", ")}.`
    : "There are no rates.";
  redraw("unknown", shop.unknown_skus, () => unknownSkus(shop.unknown_skus));
  redraw("carton-table", [shop.cartons, shop.out_of_stock], () => [cartonTable(shop)]);
  const changes = shop.changes.map(({ shop: version, time, change }) => [String(version), clockTime(time), change]);
  redraw("changes", changes, () => [table(["Version", "Time", "Change"], changes, [2])]);
  return shop.waiting ? PLANNING_SECONDS : IDLE_SECONDS;
});

for (const part of PARTS) {
  const input = inputById(`${part}-input`);
  input.onchange = () =>
    attempt(async () => {
      // Copies, so that what is stored is what was shown.
      const files = await Promise.all(
        [...input.files ?? []].map(async (file) => new File([await file.arrayBuffer()], file.name)),
      );
      input.value = "";
      showText("result", "");
      if (files.length) await previewFiles(part, files, {});
    });
}
let timer = 0;
inputById("search").oninput = () => {
  clearTimeout(timer);
  timer = setTimeout(() => attempt(listProducts), TYPING_MILLISECONDS);
};
attempt(listProducts);
