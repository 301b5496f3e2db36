// The one line that says whether the page is showing the present.

import { part } from "./dom.js";

/** @type {Set<string>} */
const broken = new Set();

/**
 * @param {"figures" | "events"} source
 * @param {boolean} connected
 */
export function report(source, connected) {
  if (connected) {
    broken.delete(source);
  } else {
    broken.add(source);
  }
  const text = broken.size ? "Disconnected; trying again" : "Connected";
  const pill = part("connection");
  if (pill.textContent !== text) {
    pill.textContent = text;
    pill.className = `pill ${broken.size ? "bad" : "good"}`;
  }
}
