// The service's page for trying an order.

import { byIdAs, inputById, showText } from "cartonist/elements.js";
import { readSlip } from "cartonist/slip-record.js";
import { showSlip } from "cartonist/viewer.js";

const button = byIdAs("pack", HTMLButtonElement);

async function pack() {
  const response = await fetch("v1/slip", {
    method: "POST",
    headers: { "Content-Type": "application/json", "X-API-Key": inputById("key").value },
    body: byIdAs("request", HTMLTextAreaElement).value,
  });
  const answer = await response.json();
  if (response.ok) return readSlip(answer);
  /** @type {{field: string, message: string}[]} */
  const errors = answer.errors;
  throw new Error(errors.map(({ field, message }) => (field ? `${field}: ${message}` : message)).join("\n"));
}

button.onclick = async () => {
  button.disabled = true;
  try {
    showSlip(await pack());
    showText("error", "");
  } catch (error) {
    showText("error", error instanceof Error ? error.message : String(error));
    showSlip(null);
  }
  button.disabled = false;
};
