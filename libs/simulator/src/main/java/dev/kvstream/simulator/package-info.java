/**
 * Turns requests into the KV events of a fleet of engines, and knows what each engine holds afterwards.
 *
 * <p>A prompt is a list of <em>spans</em>. A span is a run of tokens whose id stands for the whole prefix up to its end,
 * so two prompts with the same id share that prefix. Tokens and block hashes are derived from the ids, and the same
 * requests always give the same events. An engine never holds a span without the spans before it.
 *
 * <p>The package has no threads, sockets or clock. A {@link dev.kvstream.simulator.Fleet} belongs to one thread.
 */
package dev.kvstream.simulator;
