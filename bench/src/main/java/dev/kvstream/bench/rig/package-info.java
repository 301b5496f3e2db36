/** Starts, pauses, queries and ends the processes that the benchmarks and the fault campaign use, all on loopback. */
package dev.kvstream.bench.rig;
