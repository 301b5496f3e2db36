/**
 * Wires the publisher service together, and serves its gRPC methods. The methods run on event loops, and hand
 * everything that touches the partition to the writer's loop.
 */
package dev.kvstream.publisher;
