// The parts of a slip, for the screen and for paper.
"use strict";

const parts = (() => {
  const REASONS = {
    too_large: "fits no carton", too_heavy: "too heavy for every carton", no_room: "no room left",
    not_allowed: "allowed in no carton", past_cap: "past every carton's limit on units, fill or value",
    no_zone: "no service goes to this address", tips_over: "too slender to stand on a pallet",
  };
  const MOST_COORDINATES = 50;
  const LITRES_PER_CUBE = { mm: 1e-6, cm: 1e-3, m: 1e3 };
  const CUBIC_FOOT = 12 ** 3; // in cubic inches
  const { unit: lengthUnit, weightUnit } = byId("viewer").dataset;
  const short = (value) => String(Number(value.toPrecision(6)));

  function colour(good) {
    const hue = (good * 0.381966 + 0.56) % 1;
    return [5, 3, 1].map((shift) => {
      const k = (shift + 6 * hue) % 6;
      return 232 - (good % 2 ? 95 : 125) * Math.max(0, Math.min(k, 4 - k, 1));
    });
  }

  const swatch = (good) => element("span", { className: "swatch", style: `background: rgb(${colour(good)})` });

  // Each step with its number, its item, and the units from `first` up to `end`.
  function steps(carton) {
    let end = 0;
    return carton.steps.map(([count, words, units], index) => {
      const first = end;
      end += count;
      return { number: index + 1, good: carton.units[first][0], count, units, words, first, end };
    });
  }

  function cutting({ cut, sides, kind }) {
    if (!cut.length || kind === "pallet") return "";
    return `, cut to ${cut.join() === "height" ? short(sides[2]) : sides.map(short).join(" × ")} ${lengthUnit}`;
  }

  // Void fill is measured in litres, or in cubic inches and feet.
  function volumeInWords(volume) {
    const twoDigits = (value) => Number(value.toPrecision(2)).toLocaleString("en");
    if (lengthUnit in LITRES_PER_CUBE) return `${twoDigits(volume * LITRES_PER_CUBE[lengthUnit])} litres`;
    if (lengthUnit === "in" && volume >= CUBIC_FOOT) return `${twoDigits(volume / CUBIC_FOOT)} ft³`;
    return `${twoDigits(volume)} ${lengthUnit}³`;
  }

  const weightInWords = ({ weight, kind }) => (kind === "pallet" && weightUnit === "g" ? `${Math.round(weight / 100) / 10} kg` : `${short(weight)} ${weightUnit}`);

  function sizeInWords({ sides, hasWalls, ownBox, fill, units, kind }) {
    if (kind === "pallet") return `${short(sides[0])} × ${short(sides[1])} ${lengthUnit}, loaded to ${short(sides[2])} ${lengthUnit} above the deck`;
    const size = `${sides.map(short).join(" × ")} ${lengthUnit}`;
    if (hasWalls) return `${size} · ${Math.round(100 * fill)}% full`;
    return ownBox ? size : units.length && `The goods come to ${size}`;
  }

  function pileInWords({ sides, tilt, hasWeights }) {
    const front = sides[0] === sides[1] ? "" : `The front is one of the pallet's ${sides[0] > sides[1] ? "long" : "short"} sides. `;
    const stability = hasWeights
      ? `Unwrapped, the finished pile bears a tilt of ${short(tilt ?? 0)}°.`
      : "Some weights are missing, so the pile was balanced by volume. It may not stand if some cases are much denser than others.";
    return `${front}Keep to the order of the steps. ${stability}`;
  }

  // What the parcel needs besides its goods.
  function closing(carton) {
    const { hasWalls, ownBox, voidFill, steps, kind } = carton;
    if (ownBox) return "";
    if (kind === "pallet") return pileInWords(carton);
    if (!hasWalls) return steps.length > 1 ? "Build the pile on the bench, and slide it into the mailer." : "";
    return voidFill ? `Void fill: about ${volumeInWords(voidFill)}.` : "No void fill is needed.";
  }

  function take(slip, carton, most = Infinity) {
    const [counts, loose] = [new Map(carton.contents), new Map(carton.loose)];
    const facts = [sizeInWords(carton), carton.weight && `${weightInWords(carton)} packed`, carton.service];
    const contents = [...counts].slice(0, most).map(([good, count]) => {
      const [sku, title, fragile] = slip.goods[good];
      return element("li", {}, swatch(good), element("b", {}, `${count} × `), title,
        element("span", { className: "note" }, title === sku ? "" : ` (${sku})`), fragile ? element("em", {}, " fragile") : "",
        loose.has(good) ? element("em", {}, " goes in last, anywhere") : "");
    });
    if (counts.size > most) contents.push(element("li", {}, `and ${counts.size - most} more products: see the screen`));
    return [
      element("h2", {}, carton.ownBox ? "No carton: it ships as it is" : `Take ${carton.kind} ${carton.name}${cutting(carton)}`),
      element("p", { className: "note" }, facts.filter(Boolean).join(" · ")),
      element("ul", { className: "contents" }, ...contents),
      element("p", { className: "closing" }, closing(carton)),
    ];
  }

  const sentence = (slip, { good, units, words }) => `${units} × ${slip.goods[good][1]}, ${words}`;

  function stepList(slip, carton, shown) {
    return element("ol", { className: "steps" }, ...shown.map((step) => {
      const places = byId("coordinates").checked ? carton.units.slice(step.first, step.end) : [];
      const lines = places.slice(0, MOST_COORDINATES).map(([, x, y, z, ...sides]) =>
        `at ${[x, y, z].map(short).join(", ")}: ${sides.map(short).join(" × ")}`);
      if (places.length > MOST_COORDINATES) lines.push("…");
      return element("li", { value: step.number }, swatch(step.good), element("b", {}, `${step.units} × ${slip.goods[step.good][1]}`),
        `, ${step.words}`, element("div", { className: "note places" }, lines.join("\n")));
    }));
  }

  // What to call an order's packagings together.
  const noun = ({ cartons }, usual = "parcel") => (cartons.length && cartons.every(({ kind }) => kind === "pallet") ? "pallet" : usual);

  const warnings = (slip) => [
    ...slip.unpacked.map(([good, count, reason]) => `Not packed: ${count} × ${slip.goods[good][1]} (${REASONS[reason].replace("carton", noun(slip, "carton"))})`),
    ...(slip.steady === false ? ["Some unit needs void fill under it, or it will tip."] : []),
  ];

  return { colour, steps, take, sentence, stepList, warnings, noun };
})();

// One carton's slip on paper. Its type keeps a readable size, so a long slip goes on over further pages.
function addSheet(slip, carton) {
  const MOST = { steps: 200, goods: 100, warnings: 5 };
  const FEW_STEPS = 4; // they get larger type and pictures
  const parcel = carton ? ` · ${parts.noun(slip)} ${slip.cartons.indexOf(carton) + 1} of ${slip.cartons.length}` : "";
  const body = element("td", {}, barcode(slip));
  const warnings = parts.warnings(slip);
  if (warnings.length > MOST.warnings) warnings.splice(MOST.warnings, Infinity, "and more: see the screen");
  if (warnings.length) body.append(element("p", { className: "warning" }, warnings.join("\n")));
  const steps = carton ? parts.steps(carton) : [];
  if (carton) body.append(...parts.take(slip, carton, MOST.goods));
  const found = layers.of(carton, steps.slice(0, MOST.steps));
  const isShort = steps.length <= FEW_STEPS && found.length <= 1;
  found.forEach((layer, index) => {
    const title = found.length > 1 ? element("h3", {}, `${carton.kind === "pallet" ? "Layer" : "Picture"} ${index + 1} of ${found.length}`) : "";
    const picture = layers.picture(carton, layer, isShort ? 9 : 7.5);
    body.append(element("div", { className: "level" }, picture, title, parts.stepList(slip, carton, layer)));
  });
  if (steps.length > MOST.steps) body.append(element("p", {}, `and ${steps.length - MOST.steps} more steps: see the screen`));
  // A table's head is printed again on each page.
  const head = element("thead", {}, element("tr", {}, element("td", {}, element("h1", {}, `Order ${slip.order}${parcel}`))));
  byId("sheets").append(element("table", { className: isShort ? "sheet short" : "sheet" }, head, element("tbody", {}, element("tr", {}, body))));
}
