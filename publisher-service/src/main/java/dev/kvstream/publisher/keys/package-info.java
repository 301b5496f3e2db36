/**
 * Remembers Mooncake keys for the outputs that convert. The writer's loop uses it, and a background thread does its
 * scans of the ring. A key is written to the table only after its batch is committed.
 */
package dev.kvstream.publisher.keys;
