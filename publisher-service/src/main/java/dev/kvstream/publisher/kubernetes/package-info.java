/** Tells Kubernetes which pod owns the partition, from a Vert.x event loop. Nothing else waits for it. */
package dev.kvstream.publisher.kubernetes;
