// Shows one order's slip: the carton to take, what goes in it, and the steps beside their picture.
"use strict";

const showSlip = (() => {
  const LISTED = 300; // steps around the one that is shown
  const MOST_BUTTONS = 500;
  const camera = { yaw: -0.45, pitch: 0.75 };
  const MOST_STEPS_IN_3D = 10; // more are clearer from above
  let slip, carton, steps, levels, frame, isFromAbove;

  function redraw() {
    cancelAnimationFrame(frame);
    const shown = byId("step").valueAsNumber;
    const layer = isFromAbove && levels.find((own) => own.at(-1).number >= shown)?.filter((step) => step.number <= shown);
    const hasLayer = Boolean(layer?.length);
    [byId("view").hidden, byId("above").hidden] = [hasLayer, !hasLayer];
    byId("from-above").setAttribute("aria-pressed", isFromAbove);
    const fill = (step) => `rgb(${parts.colour(step.good).map((part) => (step.number < shown ? 185 + part / 4 : part))})`;
    if (hasLayer) byId("above").replaceChildren(layers.picture(carton, layer, 4.5, fill));
    else frame = requestAnimationFrame(() => carton && drawCarton(byId("view"), carton, steps, shown, camera, 26));
  }

  function setStep(number) {
    byId("step").value = number;
    number = byId("step").valueAsNumber;
    const step = steps[number - 1];
    const layer = carton.kind === "pallet" ? `Layer ${levels.findIndex((level) => level.includes(step)) + 1} of ${levels.length}. ` : "";
    byId("caption").textContent = step ? `${layer}Step ${number} of ${steps.length}: ${parts.sentence(slip, step)}.` : steps.length ? `The empty ${carton.kind}.` : "";
    const first = Math.max(0, Math.min(number - LISTED / 2, steps.length - LISTED));
    const list = parts.stepList(slip, carton, steps.slice(first, first + LISTED));
    for (const row of list.children) {
      row.onclick = () => setStep(row.value);
      row.classList.toggle("current", row.value === number);
    }
    byId("slip").replaceChildren(list);
    redraw();
  }

  function showCarton(index) {
    carton = slip.cartons[index];
    document.querySelector(".panes").hidden = !carton;
    if (!carton) return;
    steps = parts.steps(carton);
    [levels, isFromAbove] = [layers.of(carton, steps), steps.length > MOST_STEPS_IN_3D];
    byId("viewer").dataset.parcel = index;
    byId("cartons").querySelectorAll("button").forEach((button, other) => button.setAttribute("aria-pressed", other === index));
    byId("take").replaceChildren(...parts.take(slip, carton));
    byId("step").max = steps.length;
    setStep(1);
    byId("viewer").dispatchEvent(new Event("parcel"));
  }

  function cartonChoice() {
    const label = (own, index) => `${index + 1}. ${own.name}`;
    if (slip.cartons.length <= MOST_BUTTONS) {
      return slip.cartons.map((own, index) => element("button", { onclick: () => showCarton(index) }, label(own, index)));
    }
    const options = slip.cartons.map((own, index) => element("option", {}, label(own, index)));
    const choice = element("select", { onchange: () => showCarton(choice.selectedIndex) });
    options.forEach((option) => choice.append(option));
    return [choice];
  }

  function turn(right, down) {
    camera.yaw -= right;
    camera.pitch = Math.min(1.55, Math.max(0.02, camera.pitch + down));
    redraw();
  }

  byId("step").oninput = byId("coordinates").onchange = () => setStep(byId("step").valueAsNumber);
  byId("back").onclick = () => setStep(byId("step").valueAsNumber - 1);
  byId("forward").onclick = () => setStep((byId("step").valueAsNumber % steps.length) + 1);
  byId("view").onpointerdown = (event) => event.target.setPointerCapture(event.pointerId);
  byId("view").onpointermove = (event) => event.buttons && turn(-event.movementX / 120, event.movementY / 120);
  byId("view").onkeydown = (event) => {
    const way = { ArrowLeft: [0.1, 0], ArrowRight: [-0.1, 0], ArrowUp: [0, -0.1], ArrowDown: [0, 0.1] }[event.key];
    if (way) { event.preventDefault(); turn(...way); }
  };
  byId("from-above").onclick = () => { isFromAbove = !isFromAbove; redraw(); };
  byId("print").onclick = () => window.print();
  window.onafterprint = () => byId("sheets").replaceChildren();
  window.onbeforeprint = () => {
    byId("sheets").replaceChildren();
    if (slip) (slip.cartons.length ? slip.cartons : [null]).forEach((own) => addSheet(slip, own));
  };

  return (shown, parcel = 0) => {
    slip = shown;
    byId("viewer").hidden = !slip;
    if (!slip) return;
    byId("order").textContent = `Order ${slip.order}`;
    byId("barcode").replaceChildren(barcode(slip));
    const status = { optimal: "proven optimal", feasible: "best found", incomplete: "incomplete" }[slip.status];
    const count = `${slip.cartons.length} ${parts.noun(slip)}${slip.cartons.length === 1 ? "" : "s"}`;
    byId("facts").textContent = `${count} · ${status}`;
    const warnings = parts.warnings(slip);
    Object.assign(byId("unpacked"), { hidden: !warnings.length, textContent: warnings.join("\n") });
    byId("cartons").replaceChildren(...cartonChoice());
    byId("cartons").hidden = slip.cartons.length < 2;
    showCarton(Math.max(0, Math.min(parcel, slip.cartons.length - 1)));
  };
})();
