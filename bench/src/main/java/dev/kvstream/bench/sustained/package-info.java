/**
 * Publish rates that can be kept up: ten rings' worth of batches, with a million live blocks and expiry running.
 * {@link dev.kvstream.bench.sustained.SustainedRate} alternates kvstream with a peer, and pauses each during the
 * other's turns. The turns run on the main thread. Write-back, and the MongoDB peer's inserts and deletes, have threads
 * of their own.
 */
package dev.kvstream.bench.sustained;
