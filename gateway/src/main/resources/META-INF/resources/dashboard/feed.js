// The event table: a sample of the live log, newest first, which can be paused and read backwards.

import { call, describe, follow, Problem } from "./api.js";
import { report } from "./connection.js";
import { onSubmit, part } from "./dom.js";
import { counted } from "./format.js";
import { rowOf } from "./records.js";

const MAX_ROWS = 400;
const PAGE_RECORDS = 50;
const SAMPLE_PER_SECOND = 40;
const RETRY_MS = 1000;
const KINDS = ["batch", "cloudevent", "system", "gap", "reset"];

const rows = part("records");
let filters = new URLSearchParams();
/** @type {EventSource | undefined} */
let source;
/** Where the live view goes on. Without one it starts afresh, from the newest records. */
let cursor = "";
let paused = false;
let loadingOlder = false;
/** Rises whenever the view is stopped, so that an answer which comes late is dropped. */
let generation = 0;

export function startFeed() {
  onSubmit("filter-form", (fields) => {
    filters = new URLSearchParams(Object.entries(fields).filter(([, value]) => value));
    cursor = "";
    setPaused(false);
  });
  part("pause").addEventListener("click", () => setPaused(!paused));
  part("older").addEventListener("click", loadOlder);
  part("feed").addEventListener("scroll", () => {
    const { scrollTop, scrollHeight, clientHeight } = part("feed");
    if (scrollTop > 0 && scrollHeight - scrollTop - clientHeight < 2) {
      loadOlder();
    }
  });
  connect();
}

/** @param {boolean} value */
function setPaused(value) {
  paused = value;
  generation++;
  source?.close();
  part("pause").textContent = paused ? "Resume" : "Pause";
  note(paused ? "paused" : "");
  report("events", true);
  if (!paused) {
    connect();
  }
}

async function connect() {
  const mine = generation;
  try {
    if (!cursor) {
      const latest = (await call(`events?${query({ from: "latest", limit: 1 })}`)).cursor;
      const page = await pageBefore(latest);
      if (mine !== generation) {
        return;
      }
      rows.replaceChildren();
      append(page);
      cursor = latest;
    }
    listen(await follow(query({ from: cursor, sample: SAMPLE_PER_SECOND })), mine);
  } catch (failure) {
    if (mine === generation && failure instanceof Problem && [400, 404].includes(failure.status)) {
      rows.replaceChildren();
      note(describe(failure));
    } else {
      retry(mine);
    }
  }
}

/**
 * @param {EventSource} opened
 * @param {number} mine
 */
function listen(opened, mine) {
  if (mine !== generation) {
    opened.close();
    return;
  }
  source = opened;
  opened.addEventListener("open", () => report("events", true));
  KINDS.forEach((kind) => opened.addEventListener(kind, show));
  // The browser would connect again by itself, but with a ticket that has expired.
  opened.addEventListener("error", () => {
    opened.close();
    retry(mine);
  });
}

/** @param {number} mine */
function retry(mine) {
  if (mine === generation) {
    report("events", false);
    setTimeout(() => mine === generation && connect(), RETRY_MS);
  }
}

/** @param {MessageEvent<string>} message */
function show({ data, lastEventId }) {
  cursor = lastEventId;
  const record = JSON.parse(data);
  if (record.reason === "sampled") {
    note(`a sample: ${counted(record.skipped, "record")} left out in the last second or so`);
    return;
  }
  rows.prepend(place(rowOf(record), record, lastEventId));
  if (rows.childElementCount > MAX_ROWS) {
    do {
      rows.lastElementChild?.remove();
    } while (rows.childElementCount > 1 && !oldest()?.dataset.before);
  }
}

async function loadOlder() {
  const before = oldest()?.dataset.before;
  if (loadingOlder || !before) {
    return;
  }
  setPaused(true);
  const mine = generation;
  loadingOlder = true;
  try {
    const page = await pageBefore(before);
    if (mine === generation) {
      append(page);
      note(page.more ? "paused" : "paused, at the start of the log");
    }
  } catch (failure) {
    note(describe(failure));
  } finally {
    loadingOlder = false;
  }
}

/** @param {string} before */
function pageBefore(before) {
  return call(`events?${query({ before, limit: PAGE_RECORDS })}`);
}

/** @param {{records: any[], cursor: string}} page */
function append(page) {
  // A live row's cursor is just after it, so the page before that ends with the same record.
  const known = oldest()?.dataset.record;
  const records = page.records.reverse().filter((record) => nameOf(record) !== known);
  rows.append(...records.map((record) => place(rowOf(record), record, "")));
  oldest()?.setAttribute("data-before", page.cursor);
  while (rows.childElementCount > MAX_ROWS) {
    rows.firstElementChild?.remove();
    cursor = "";
  }
}

/**
 * @param {HTMLElement} row
 * @param {any} record
 * @param {string} before the cursor from which to read further back, if there is one
 */
function place(row, record, before) {
  Object.assign(row.dataset, { record: nameOf(record), before });
  return row;
}

/** @param {any} record */
function nameOf(record) {
  return [record.kind, record.partition, record.seqno ?? record.last_seqno ?? record.last_source_sequence].join();
}

function oldest() {
  return rows.lastElementChild instanceof HTMLElement ? rows.lastElementChild : undefined;
}

/** @param {Record<string, string | number>} more */
function query(more) {
  return new URLSearchParams([...filters, ...Object.entries(more).map(([name, value]) => [name, String(value)])]);
}

/** @param {string} text */
function note(text) {
  part("feed-note").textContent = text;
}
