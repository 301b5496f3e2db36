/**
 * Wires the history service together, and serves its gRPC methods. The methods run on event loops, and hand all work on
 * the store to pools that are apart, so that no kind of call holds up the archive.
 */
package dev.kvstream.history;
