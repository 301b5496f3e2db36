/**
 * The fleet benchmark: a simulated fleet's events go to Dynamo's indexer and to kvstream, and the answers of both are
 * checked against the simulator's. {@link dev.kvstream.bench.fleet.FleetBenchmark} gives the order of its phases.
 *
 * <p>The phases run on the main thread. Each engine's socket has a thread that answers heartbeats, and match rates are
 * measured by a small pool of callers. A wrong answer is recorded in the report and does not stop the run.
 */
package dev.kvstream.bench.fleet;
