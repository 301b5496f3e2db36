/**
 * Lets readers on the same host find a writer's rings through a Unix socket, and follow them across the writer's
 * restarts. A tail belongs to one thread.
 */
package dev.kvstream.ring.discovery;
