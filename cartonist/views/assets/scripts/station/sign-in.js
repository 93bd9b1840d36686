// Signing in. The server gives the browser a cookie, so that it need not keep the key.

import { inputById, showText } from "cartonist/elements.js";
import { CallError, PAGE_HEADER, UNAUTHORISED } from "cartonist/station/calls.js";

const WRONG_KEY = "That is not the key.";

/** Returns what went wrong, if anything did. */
async function signIn() {
  const key = inputById("key").value;
  // A header holds bytes, and the server compares them with its key in UTF-8.
  const headers = { ...PAGE_HEADER, "X-API-Key": String.fromCharCode(...new TextEncoder().encode(key)) };
  const response = await fetch("v1/sign-in", { method: "POST", headers }).catch(() => null);
  if (!response) return new CallError(0).message;
  if (response.status === UNAUTHORISED) return WRONG_KEY;
  return response.ok ? "" : new CallError(response.status, await response.json().catch(() => ({}))).message;
}

document.forms[0].addEventListener("submit", async (event) => {
  event.preventDefault();
  const fault = await signIn();
  showText("wrong", fault);
  if (!fault) location.reload();
});
