/** The entry point of {@code bench/run}, which has a subcommand for the benchmarks, the fault campaign and the soak. */
package dev.kvstream.bench;
