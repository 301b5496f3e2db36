// Questions about the cache: how much of a prompt each stream holds, and where a key is.

import { call, describe } from "./api.js";
import { bar, element, onSubmit, part } from "./dom.js";
import { count } from "./format.js";
import { tierSeries } from "./overview.js";

const MAX_MATCHES = 100;

export function startCache() {
  onSubmit("match-form", ({ tokens, model }) => answer("matches", match(tokens, model)));
  onSubmit("key-form", ({ key }) => answer("key", findKey(key)));
}

/**
 * @param {string} id
 * @param {Promise<HTMLElement[]>} elements
 */
async function answer(id, elements) {
  part(id).replaceChildren(...(await elements.catch((failure) => [element("p", "bad", describe(failure))])));
}

/**
 * @param {string} text ids between commas or spaces, with or without brackets
 * @param {string} model
 */
async function match(text, model) {
  const words = text.split(/[\s,[\]]+/).filter(Boolean);
  const odd = words.find((word) => !/^\d{1,15}$/.test(word));
  if (odd) {
    return [element("p", "bad", `"${odd.slice(0, 40)}" is not a token id`)];
  }
  /** @type {{matches: any[], stale: boolean, incomplete: boolean}} */
  const reply = await call("match", "POST", { model, token_ids: words.map(Number), limit: MAX_MATCHES });
  const warnings = doubtOf(reply) ? [element("p", "bad", `This answer may be wrong: it is ${doubtOf(reply)}.`)] : [];
  if (!reply.matches.length) {
    const none = `No stream ${model ? "of that model" : "without a model"} holds the first block.`;
    return [element("p", "quiet", none), ...warnings];
  }
  const rows = reply.matches.map((found) => {
    const { stream, tokens, tiers } = found;
    const name = found.dp_rank ? `${stream}, rank ${found.dp_rank}` : stream;
    const doubt = doubtOf(found);
    const row = element("div", "match", element("span", doubt ? "bad" : "", doubt ? `${name} (${doubt})` : name));
    row.append(
      bar([{ series: "series-5", share: tokens / words.length }]),
      element("span", "number", `${count(tokens)} of ${count(words.length)} tokens`),
    );
    for (const [tier, held] of Object.entries(tiers)) {
      row.append(
        element("span", ""),
        bar([{ series: tierSeries(tier), share: held / words.length }]),
        element("span", "number quiet", `${tier} ${count(held)}`),
      );
    }
    return row;
  });
  return [...rows, ...warnings];
}

/**
 * Names the flags of an answer or a match; empty if it has none.
 * @param {{stale: boolean, incomplete?: boolean}} flagged
 */
function doubtOf({ stale, incomplete }) {
  return [stale && "stale", incomplete && "incomplete"].filter(Boolean).join(" and ");
}

/** @param {string} key */
async function findKey(key) {
  /** @type {{streams: {stream: string, stale: boolean, replicas: {type: string, location: string}[]}[]}} */
  const { streams } = await call(`keys/${encodeURIComponent(key)}`);
  return streams.map(({ stream, stale, replicas }) =>
    element(
      "dl",
      "",
      element("dt", "", "Stream"),
      element("dd", stale ? "bad" : "", stale ? `${stream} (stale)` : stream),
      ...replicas.flatMap(({ type, location }) => [element("dt", "", type), element("dd", "", location)]),
    ),
  );
}
