// The bench, which leads through an order parcel by parcel. This hands each key, scan and click to its command.

import { byId, isTypedCharacter } from "cartonist/elements.js";
import { randomText } from "cartonist/station/bench/acting.js";
import * as commands from "cartonist/station/bench/commands.js";
import { openOrder } from "cartonist/station/bench/opening.js";
import * as outbox from "cartonist/station/bench/outbox.js";
import { showRefusal } from "cartonist/station/bench/outcomes.js";
import { COMMAND_MARK, isOrder, scanFinder } from "cartonist/station/bench/scanner.js";
import * as screen from "cartonist/station/bench/screen.js";
import { mayLeaveParcel, saveWeight, typedWeight, weightIn } from "cartonist/station/bench/weighing.js";
import { warningOf } from "cartonist/station/order-view.js";

const { benchField, inTurn, scanField, shown, weightField } = screen;

/**
 * @param {string} text
 * @param {number} time When it came.
 */
async function scanned(text, time) {
  // A stray key may stand before a command.
  const command = commands.commandOfCode(text) ?? commands.commandOfCode(text.slice(text.lastIndexOf(COMMAND_MARK)));
  if (command) return commands.run(command, time);
  const isCarton = shown.question?.about === "carton" && (commands.cartonNamed(text) || !await isOrder(text));
  if (isCarton) return commands.use(text);
  if (await mayLeaveParcel()) await openOrder(text);
}

/**
 * Enter in the weight's field. An order's id may be a number too.
 * @param {number} time
 */
function enteredWeight(time) {
  const typed = weightField.value;
  const findScan = scanFinder(typed);
  inTurn(async () => {
    const found = await findScan();
    const isWeight = Boolean(weightIn(typed));
    if (!found || (isWeight && !await isOrder(found.scan, { mustBeOpen: true }))) return typedWeight() && saveWeight();
    weightField.value = found.rest;
    return isWeight ? askWeightOrOrder(typed, found.scan) : scanned(found.scan, time);
  });
}

/**
 * @param {string} weight
 * @param {string} order
 */
function askWeightOrOrder(weight, order) {
  const takeAsWeight = () => {
    weightField.value = weight;
    screen.say("");
    return saveWeight();
  };
  screen.ask({
    text: `${order} is also an order. Scan OK if it is this parcel's weight, or scan that order again to open it.`,
    choices: [{ label: "OK, it is the weight", work: takeAsWeight }, {
      label: `Open ${order}`,
      work: () => openOrder(order),
    }],
    onOk: takeAsWeight,
    about: "weight or order",
  });
}

/**
 * Enter in the field of the bench's name.
 * @param {number} time
 */
function enteredName(time) {
  const typed = benchField.value;
  const findScan = scanFinder(typed);
  inTurn(async () => {
    const found = await findScan();
    renameBench(found ? "" : typed);
    if (found) await scanned(found.scan, time);
  });
}

/** @param {string} name If it is empty, the bench keeps its name. */
function renameBench(name) {
  benchField.value = localStorage.bench = name.trim() || localStorage.bench || `Bench ${randomText(2)}`;
}

/** @param {KeyboardEvent} event */
function onKey(event) {
  const { key, target, timeStamp } = event;
  const command = commands.commandOfKey(key);
  const isElsewhere = target === weightField || target === benchField;
  if (command && !event.altKey && !event.ctrlKey) {
    event.preventDefault();
    if (!event.repeat) inTurn(() => commands.run(command, timeStamp));
  } else if (key === "Enter" && isElsewhere) {
    (target === weightField ? enteredWeight : enteredName)(timeStamp);
    screen.awaitScan();
  } else if (key === "Enter" && target === scanField) {
    const text = scanField.value.trim();
    scanField.value = "";
    if (text) inTurn(() => scanned(text, timeStamp));
  } else if (key === "Escape") {
    screen.say(screen.guidance());
  } else if (!isElsewhere && isTypedCharacter(event)) {
    screen.awaitScan();
  }
}

renameBench("");
benchField.addEventListener("change", () => inTurn(() => renameBench(benchField.value)));
for (const command of commands.commandsWithButtons) {
  byId(command.button ?? "").onclick = ({ timeStamp }) => inTurn(() => commands.run(command, timeStamp));
}
document.addEventListener("keydown", onKey);
shown.onChoice = commands.goTo;
screen.show(null);
outbox.keepSending((answer, isSaved, text) =>
  inTurn(() => {
    if (answer.order !== shown.view?.order || answer.source !== shown.view.source) return;
    if (!isSaved) return showRefusal(answer);
    screen.show(answer);
    screen.say(`Saved: ${text}. ${answer.packed ? "Scan the next." : warningOf(answer) || screen.guidance()}`);
  })
);
