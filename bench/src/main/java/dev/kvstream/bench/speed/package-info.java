/**
 * The workloads of {@code bench/run speed}, a class for each. They run one after another on the main thread, and share
 * a {@link dev.kvstream.bench.speed.Run}, which owns their processes and files.
 */
package dev.kvstream.bench.speed;
