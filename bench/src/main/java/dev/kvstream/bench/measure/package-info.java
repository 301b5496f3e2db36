/**
 * How figures are taken and reported. {@link dev.kvstream.bench.measure.Turns} alternates the compared systems, and
 * {@link dev.kvstream.bench.measure.Table} prints each comparison beside its target. Both run on the main thread.
 */
package dev.kvstream.bench.measure;
