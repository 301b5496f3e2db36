// Adding a source.

import { call, describe, Problem } from "./api.js";
import { find, onSubmit, part } from "./dom.js";

export function startSources() {
  const dialog = find("source-dialog", HTMLDialogElement);
  part("add-source").addEventListener("click", () => {
    part("source-error").textContent = "";
    dialog.showModal();
  });
  part("source-cancel").addEventListener("click", () => dialog.close());
  onSubmit("source-form", async (fields) => {
    try {
      await add(fields);
      find("source-form", HTMLFormElement).reset();
      dialog.close();
    } catch (failure) {
      part("source-error").textContent = describe(failure);
    }
  });
}

/**
 * A stream that exists is patched, so that it keeps its other settings.
 * @param {Record<string, string>} fields
 */
async function add({ name, endpoint, replay, model }) {
  const path = `streams/${encodeURIComponent(name)}`;
  const old = await call(path).catch((failure) => {
    if (failure instanceof Problem && failure.status === 404) {
      return null;
    }
    throw failure;
  });
  if (old?.source) {
    throw new Problem(409, `That stream has a source already, at ${old.source.endpoint}`);
  }
  await call(path, old ? "PATCH" : "PUT", {
    model: model || undefined,
    source: { endpoint, replay_endpoint: replay },
  });
}
