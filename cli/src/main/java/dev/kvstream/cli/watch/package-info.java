/**
 * The command {@code watch}, which prints records from a gateway or straight from a ring, on the main thread. It never
 * writes to a ring.
 */
package dev.kvstream.cli.watch;
