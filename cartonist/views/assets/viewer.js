// Shows one plan: its cartons, the loading slider and the slip. Users' text only ever goes in as text nodes.
"use strict";

const byId = (id) => document.getElementById(id);

function element(tag, properties, ...children) {
  const made = Object.assign(document.createElement(tag), properties);
  made.append(...children);
  return made;
}

const showPlan = (() => {
  const SLIP_ROWS = 300; // on screen; a printed slip has them all
  const REASONS = { too_large: "fits no carton", too_heavy: "too heavy for every carton", no_room: "no room left" };
  const { unit: lengthUnit, weightUnit } = byId("viewer").dataset;
  const camera = { yaw: -0.6, pitch: 0.55 };
  let plan, carton, colours, frame;

  const short = (value) => String(Number(value.toPrecision(6)));
  const sidesOf = (box) => [box.length, box.width, box.height].map(short).join(" × ");
  const placeOf = (unit) => [unit.x, unit.y, unit.z].map(short).join(", ");

  function colourOf(sku) {
    if (!colours.has(sku)) {
      const hue = (colours.size * 0.381966 + 0.56) % 1;
      const dip = colours.size % 2 ? 95 : 125;
      colours.set(sku, [5, 3, 1].map((shift) => {
        const k = (shift + 6 * hue) % 6;
        return 232 - dip * Math.max(0, Math.min(k, 4 - k, 1));
      }));
    }
    return colours.get(sku);
  }

  function redraw() {
    cancelAnimationFrame(frame);
    frame = requestAnimationFrame(() => carton && drawCarton(byId("view"), carton, byId("step").valueAsNumber, camera, colourOf));
  }

  function setStep(step) {
    byId("step").value = step;
    step = byId("step").valueAsNumber;
    const unit = carton.items[step - 1];
    byId("caption").textContent = unit
      ? `Step ${step} of ${carton.items.length}: ${unit.sku}, ${sidesOf(unit)} ${lengthUnit}, at ${placeOf(unit)}. Drag to turn.`
      : "The empty carton.";
    byId("slip").querySelectorAll("tbody tr").forEach((row, index) => row.classList.toggle("current", index === step - 1));
    redraw();
  }

  function slipOf(packed, printed) {
    const weight = packed.weight ? `, ${short(packed.weight)} ${weightUnit} gross` : "";
    const number = plan.cartons.indexOf(packed) + 1;
    const section = element("section", {},
      element("h2", {}, `${plan.order}: carton ${number} of ${plan.cartons.length}, ${packed.name}`),
      element("p", { className: "note" }, `${sidesOf(packed)} ${lengthUnit}${weight}`));
    if (printed) {
      const canvas = element("canvas", { width: 700, height: 540, style: "width: 55%" });
      drawCarton(canvas, packed, packed.items.length, camera, colourOf);
      section.append(canvas);
    }
    const body = element("tbody", {});
    packed.items.slice(0, printed ? Infinity : SLIP_ROWS).forEach((unit, index) => {
      const swatch = element("span", { className: "swatch", style: `background: rgb(${colourOf(unit.sku)})` });
      body.append(element("tr", { onclick: () => setStep(index + 1) },
        element("td", {}, `${printed ? "☐ " : ""}${index + 1}`), element("td", { className: "text" }, swatch, unit.sku),
        element("td", {}, sidesOf(unit)), element("td", {}, placeOf(unit))));
    });
    const headers = ["Step", "SKU", "Along x × y × z", "At x, y, z"];
    const head = element("tr", {}, ...headers.map((text, index) => element("th", { className: index < 2 ? "text" : "" }, text)));
    section.append(element("table", {}, element("thead", {}, head), body));
    if (body.children.length < packed.items.length) {
      section.append(element("p", { className: "note" }, `The printed slip has all ${packed.items.length} steps.`));
    }
    return section;
  }

  function showCarton(index) {
    carton = plan.cartons[index];
    document.querySelector(".panes").hidden = !carton;
    if (!carton) return;
    [...byId("cartons").children].forEach((button, other) => button.setAttribute("aria-pressed", other === index));
    byId("slip").replaceChildren(slipOf(carton, false));
    byId("step").max = carton.items.length;
    setStep(carton.items.length);
  }

  function turn(right, down) {
    camera.yaw -= right;
    camera.pitch = Math.min(1.55, Math.max(0.02, camera.pitch + down));
    redraw();
  }

  byId("step").oninput = () => setStep(byId("step").valueAsNumber);
  byId("back").onclick = () => setStep(byId("step").valueAsNumber - 1);
  byId("forward").onclick = () => setStep(byId("step").valueAsNumber + 1);
  byId("view").onpointerdown = (event) => event.target.setPointerCapture(event.pointerId);
  byId("view").onpointermove = (event) => event.buttons && turn(-event.movementX / 120, event.movementY / 120);
  byId("view").onkeydown = (event) => {
    const way = { ArrowLeft: [0.1, 0], ArrowRight: [-0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (way) { event.preventDefault(); turn(...way); }
  };
  byId("print").onclick = () => window.print();
  window.onbeforeprint = () => plan && byId("slip").replaceChildren(...plan.cartons.map((packed) => slipOf(packed, true)));
  window.onafterprint = () => plan && showCarton(plan.cartons.indexOf(carton));

  return (shown) => {
    plan = shown;
    colours = new Map();
    plan.cartons.forEach((packed) => packed.items.forEach((unit) => colourOf(unit.sku)));
    byId("viewer").hidden = false;
    byId("order").textContent = `Order ${plan.order}`;
    const status = { optimal: "proven optimal", feasible: "best found", incomplete: "incomplete" }[plan.status];
    const count = `${plan.cartons.length} carton${plan.cartons.length === 1 ? "" : "s"}`;
    byId("facts").textContent = [count, ...(plan.unpacked.length ? [] : [`${(100 * plan.fill_rate).toFixed(1)}% full`]), status].join(" · ");
    byId("unpacked").hidden = !plan.unpacked.length;
    byId("unpacked").textContent = plan.unpacked.map((left) => `Not packed: ${left.quantity} × ${left.sku} (${REASONS[left.reason]})`).join("\n");
    byId("cartons").replaceChildren(...plan.cartons.map((packed, index) =>
      element("button", { onclick: () => showCarton(index) }, `${index + 1}. ${packed.name}`)));
    showCarton(0);
  };
})();
