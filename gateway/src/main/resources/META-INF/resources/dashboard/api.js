// The public API, with the token that the user has given.

import { find, onSubmit, part } from "./dom.js";

const TOKEN = "kvstream-token";
const TIMEOUT_MS = 8000;

/** The gateway's own answer that something is wrong. */
export class Problem extends Error {
  /**
   * @param {number} status
   * @param {string} detail
   */
  constructor(status, detail) {
    super(detail);
    this.status = status;
  }
}

/**
 * @param {string} path under /api/v1
 * @param {string} method
 * @param {unknown} [body]
 * @returns {Promise<any>}
 */
export async function call(path, method = "GET", body) {
  const token = sessionStorage.getItem(TOKEN);
  const response = await fetch(`api/v1/${path}`, {
    method,
    headers: token ? { Authorization: `Bearer ${token}` } : {},
    body: body === undefined ? null : JSON.stringify(body),
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (response.ok) {
    return response.json();
  }
  const { detail } = await response.json().catch(() => ({ detail: `HTTP ${response.status}` }));
  if (response.status === 401 || (response.status === 403 && path === "stats")) {
    askForToken(token ? detail : "");
  }
  throw new Problem(response.status, detail);
}

/**
 * An EventSource cannot send the token, so it is given a short-lived ticket.
 * @param {URLSearchParams} query
 */
export async function follow(query) {
  const ticketed = new URLSearchParams(query);
  if (sessionStorage.getItem(TOKEN)) {
    ticketed.set("ticket", (await call("tickets", "POST")).ticket);
  }
  return new EventSource(`api/v1/events?${ticketed}`);
}

/** @param {unknown} failure */
export function describe(failure) {
  return failure instanceof Problem ? failure.message : "The gateway does not answer";
}

export function startSignIn() {
  part("forget-token").hidden = !sessionStorage.getItem(TOKEN);
  part("forget-token").addEventListener("click", () => {
    sessionStorage.removeItem(TOKEN);
    location.reload();
  });
  onSubmit("token-form", ({ token }) => {
    sessionStorage.setItem(TOKEN, token);
    location.reload();
  });
}

/** @param {string} cause */
function askForToken(cause) {
  const dialog = find("token-dialog", HTMLDialogElement);
  if (!dialog.open) {
    part("token-cause").textContent = cause;
    dialog.showModal();
  }
}
