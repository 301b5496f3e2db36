// The figures at a glance, asked for again every second or two.

import { call, describe, Problem } from "./api.js";
import { addSample } from "./chart.js";
import { report } from "./connection.js";
import { bar, cell, element, palette, part, remark, suggest } from "./dom.js";
import { bytes, count, counted, duration } from "./format.js";

const MAX_STREAMS = 200;
const TROUBLED = new Set(["stale", "disconnected", "never_connected"]);

export const tierSeries = palette();

export function startOverview() {
  repeat(1000, showStats);
  repeat(2000, showStreams);
  repeat(3000, showSubscribers);
}

/**
 * The next call starts only when the last has ended, so a slow gateway is not buried.
 * @param {number} pauseMs
 * @param {() => Promise<void>} show
 */
function repeat(pauseMs, show) {
  show()
    .catch((failure) => console.debug(failure))
    .finally(() => setTimeout(() => repeat(pauseMs, show), pauseMs));
}

async function showStats() {
  const stats = await call("stats").catch((failure) => {
    report("figures", false);
    throw failure;
  });
  report("figures", true);
  const errors = Object.entries(stats.errors).map(([service, cause]) => `${service}: ${cause}`);
  part("problems").hidden = errors.length === 0;
  part("problems").textContent = errors.join(" · ");

  /** @type {any[]} */
  const partitions = stats.partitions;
  /** @type {import("./chart.js").Counters} */
  const counters = new Map();
  for (const { partition, publisher } of partitions.filter((each) => each.publisher)) {
    counters.set(partition, new Map(Object.entries(publisher.events_by_type)));
  }
  // A tenant is told only its own collections' totals.
  for (const { collection, events } of partitions.length ? [] : stats.collections) {
    counters.set(collection, new Map([[collection, events]]));
  }
  addSample(counters);
  const summaries = partitions.map((each) => summarise(each, partitions.length > 1));
  part("partitions").replaceChildren(
    ...(summaries.length ? summaries : [element("p", "quiet", "Not for a token that is limited to some scopes.")]),
  );
}

/**
 * @param {any} stats
 * @param {boolean} named
 */
function summarise({ partition, publisher, replay }, named) {
  const list = element("dl", "");
  const add = (/** @type {string} */ name, /** @type {string} */ value, className = "") =>
    list.append(element("dt", "", name), element("dd", className, value));
  if (named) {
    add("Partition", String(partition));
  }
  if (publisher) {
    add("Ring", `${bytes(publisher.ring_used_bytes)} of ${bytes(publisher.ring_bytes)}`);
    list.append(bar([{ series: "series-0", share: publisher.ring_used_bytes / publisher.ring_bytes }]));
    add("Reaches back", publisher.ring_oldest_ms ? duration(Date.now() - publisher.ring_oldest_ms) : "–");
    add("Records in it", count(publisher.head_seqno - publisher.ring_floor_seqno + 1));
  } else {
    add("Publisher", "down", "bad");
  }
  if (replay) {
    add("Archive lag", counted(replay.archive_lag, "record"));
    add(
      "History",
      replay.history_available ? "keeping up" : (replay.archive_error ?? "down"),
      replay.history_available ? "good" : "bad",
    );
    add("Overwritten", count(replay.overwritten_records), replay.overwritten_records ? "bad" : "");
    if (replay.hash_key_error) {
      add("Hash key", replay.hash_key_error, "bad");
    }
  } else {
    add("Replay", "down", "bad");
  }
  return list;
}

async function showStreams() {
  /** @type {any[]} */
  const streams = (await call("streams")).streams;
  streams.sort((a, b) => Number(TROUBLED.has(b.status.state)) - Number(TROUBLED.has(a.status.state)));
  const most = Math.max(1, ...streams.map(({ status }) => Object.values(status.blocks).reduce((a, b) => a + b, 0)));
  const rows = streams.slice(0, MAX_STREAMS).map((stream) => streamRow(stream, most));
  if (streams.length > MAX_STREAMS) {
    rows.push(remark(`and ${count(streams.length - MAX_STREAMS)} more`, 6));
  }
  part("streams").replaceChildren(...rows);
  part("welcome").hidden = streams.some(({ status }) => status.batches > 0);
  suggest(
    "stream-names",
    streams.map((stream) => stream.name),
  );
  suggest(
    "models",
    streams.map((stream) => stream.model),
  );
}

/**
 * @param {any} stream
 * @param {number} mostBlocks
 */
function streamRow({ name, status }, mostBlocks) {
  const tone = TROUBLED.has(status.state) ? "bad" : { live: "good", repairing: "warn" }[String(status.state)];
  const state = element("td", "", element("span", `pill ${tone ?? "quiet"}`, status.state.replace("_", " ")));
  if (status.incomplete) {
    state.append(" ", element("span", "pill warn", "incomplete"));
  }
  state.title = status.source?.last_error ?? "";
  /** @type {[string, number][]} */
  const tiers = Object.entries(status.blocks);
  const blocks = element(
    "td",
    "blocks",
    bar(tiers.map(([tier, held]) => ({ series: tierSeries(tier), share: held / mostBlocks }))),
    element(
      "ul",
      "legend",
      ...tiers.map(([tier, held]) => element("li", `swatch ${tierSeries(tier)}`, `${tier} ${count(held)}`)),
    ),
  );
  const figures = [status.events, status.source?.gaps, status.source?.repaired_batches];
  return element(
    "tr",
    "",
    cell(name),
    state,
    ...figures.map((value) => cell(value === undefined ? "–" : count(value), "number")),
    blocks,
  );
}

async function showSubscribers() {
  try {
    /** @type {any[]} */
    const subscribers = (await call("subscribers")).subscribers;
    const rows = subscribers
      .sort((a, b) => b.lag - a.lag)
      .map((each) =>
        element(
          "tr",
          each.subscription_id ? "" : "quiet",
          cell(each.subscriber_id),
          cell(each.channel),
          cell(count(each.lag), "number"),
        ),
      );
    part("subscribers").replaceChildren(...(rows.length ? rows : [remark("No durable subscribers.", 3)]));
  } catch (failure) {
    const forbidden = failure instanceof Problem && failure.status === 403;
    part("subscribers").replaceChildren(remark(forbidden ? "Only admins see them." : describe(failure), 3));
  }
}
