// Events a second by type, stacked, from the differences between the publishers' counters.

import { element, find, palette, part, suggest } from "./dom.js";
import { compact, count } from "./format.js";

const WINDOW_MS = 120_000;
const PLOT = { left: 40, right: 716, top: 8, bottom: 150 };

/** @typedef {Map<string, Map<string, number>>} Counters by who counts, and then by type */

const seriesOf = palette();
/** @type {{time: number, rates: Map<string, number>}[]} */
let samples = [];
/** @type {{time: number, counters: Counters} | undefined} */
let previous;

/** @param {Counters} counters */
export function addSample(counters) {
  const time = Date.now();
  if (previous) {
    /** @type {Map<string, number>} */
    const rates = new Map();
    for (const [counter, byType] of counters) {
      const before = previous.counters.get(counter) ?? byType;
      for (const [type, total] of byType) {
        // A publisher that has restarted counts from zero again.
        const added = Math.max(0, total - (before.get(type) ?? 0));
        rates.set(type, (rates.get(type) ?? 0) + (1000 * added) / (time - previous.time));
      }
    }
    samples = [...samples.filter((sample) => time - sample.time <= WINDOW_MS), { time, rates }];
    draw(time, rates);
  }
  previous = { time, counters };
}

/**
 * @param {number} now
 * @param {Map<string, number>} latest
 */
function draw(now, latest) {
  const types = [...new Set(samples.flatMap((sample) => [...sample.rates.keys()]))];
  const active = types.filter((type) => samples.some((sample) => sample.rates.get(type)));
  const top = roundUp(Math.max(1, ...samples.map((sample) => sum(sample.rates))));
  const x = (/** @type {number} */ time) => PLOT.right - ((now - time) / WINDOW_MS) * (PLOT.right - PLOT.left);
  const y = (/** @type {number} */ rate) => PLOT.bottom - (rate / top) * (PLOT.bottom - PLOT.top);

  const shapes = [0, top / 2, top].flatMap((rate) => [
    shape("line", { x1: PLOT.left, x2: PLOT.right, y1: y(rate), y2: y(rate) }),
    shape("text", { x: PLOT.left - 6, y: y(rate) + 3, "text-anchor": "end" }, compact(rate)),
  ]);
  shapes.push(
    shape("text", { x: PLOT.left, y: PLOT.bottom + 15 }, "2 min ago"),
    shape("text", { x: PLOT.right, y: PLOT.bottom + 15, "text-anchor": "end" }, "now"),
  );
  let below = samples.map(() => 0);
  for (const type of active) {
    const above = samples.map((sample, i) => below[i] + (sample.rates.get(type) ?? 0));
    const edge = (/** @type {number[]} */ rates) => samples.map((sample, i) => `${x(sample.time)},${y(rates[i])}`);
    shapes.push(
      shape("polygon", { class: seriesOf(type), points: [...edge(above), ...edge(below).reverse()].join(" ") }),
    );
    below = above;
  }
  find("chart", SVGSVGElement).replaceChildren(...shapes);
  part("rate").textContent = count(sum(latest));
  part("legend").replaceChildren(
    ...active.map((type) => element("li", `swatch ${seriesOf(type)}`, `${type} ${count(latest.get(type) ?? 0)}`)),
  );
  suggest("types", types);
}

/** @param {Map<string, number>} rates */
function sum(rates) {
  return [...rates.values()].reduce((total, rate) => total + rate, 0);
}

/** @param {number} value */
function roundUp(value) {
  const unit = 10 ** Math.floor(Math.log10(value));
  return Math.ceil(value / unit) * unit;
}

/**
 * @param {string} tag
 * @param {Record<string, string | number>} attributes
 */
function shape(tag, attributes, text = "") {
  const made = document.createElementNS("http://www.w3.org/2000/svg", tag);
  Object.entries(attributes).forEach(([name, value]) => made.setAttribute(name, String(value)));
  made.textContent = text;
  return made;
}
