// One record as a row of the event table, and its detail view.

import { cell, element, find, part } from "./dom.js";
import { clock } from "./format.js";

/** A row keeps no more of its record than this, so that the table's memory is bounded whatever their size. */
const MAX_DETAIL_CHARS = 30_000;
const MAX_SUMMARY_CHARS = 200;

/** @param {any} record */
export function rowOf(record) {
  const { time, what, about } = summarise(record);
  const button = element("button", "link", what.slice(0, MAX_SUMMARY_CHARS));
  const detail = detailOf(record);
  button.addEventListener("click", () => {
    part("detail-text").textContent = detail;
    find("detail", HTMLDialogElement).showModal();
  });
  const sequence = cell(String(record.sequence ?? ""), "number");
  return element(
    "tr",
    record.kind,
    cell(time ? clock(time) : ""),
    cell(record.stream ?? ""),
    sequence,
    element("td", "", button),
    cell(copy(about, MAX_SUMMARY_CHARS)),
  );
}

/**
 * @param {any} record
 * @returns {{time?: Date, what: string, about: string}}
 */
function summarise(record) {
  switch (record.kind) {
    case "batch":
      return {
        time: new Date(1000 * record.ts),
        what: typesOf(record.events) + (record.tokens_withheld ? " (tokens withheld)" : ""),
        about: subjectsOf(record.events),
      };
    case "cloudevent":
      return { time: new Date(record.event.time), what: record.event.type, about: JSON.stringify(record.event.data) };
    case "system":
      return {
        what: `System: ${record.event.replace("_", " ")}`,
        about: record.name ?? `manifest ${record.manifest_uid}`,
      };
    default:
      return {
        what: `${record.kind === "gap" ? "Gap" : "Reset"}: ${record.reason.replace("_", " ")}`,
        about: record.detail,
      };
  }
}

/** @param {any[]} events */
function typesOf(events) {
  /** @type {Map<string, number>} */
  const counts = new Map();
  events.forEach(({ type }) => counts.set(type, (counts.get(type) ?? 0) + 1));
  return [...counts].map(([type, count]) => `${count} ${type}`).join(", ") || "Empty batch";
}

/** @param {any[]} events */
function subjectsOf(events) {
  const subjects = events.slice(0, 8).map((event) => event.mooncake_key ?? event.object_key ?? event.block_hashes?.[0]);
  return subjects.filter(Boolean).join(", ");
}

/** @param {unknown} record */
function detailOf(record) {
  // A list of numbers stays on one line.
  const text = JSON.stringify(record, null, 2)
    .slice(0, 10 * MAX_DETAIL_CHARS)
    .replace(/\[\n[\s\d,]+\]/g, (list) => list.replace(/\s+/g, " "));
  return text.length > MAX_DETAIL_CHARS ? `${copy(text, MAX_DETAIL_CHARS)}\n… cut here; the API has all of it` : text;
}

/**
 * The start of a text. A mere slice would keep the whole alive.
 * @param {string} text
 * @param {number} length
 */
function copy(text, length) {
  return structuredClone(text.slice(0, length));
}
