/**
 * Wires the replay service together, and serves its gRPC methods. The methods run on event loops, and hand reads to
 * workers.
 */
package dev.kvstream.replay;
