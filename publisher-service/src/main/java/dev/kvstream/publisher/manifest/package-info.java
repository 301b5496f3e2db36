/**
 * Brings a partition to a new manifest, on the writer's loop. A change that is cut off is finished at the next start.
 */
package dev.kvstream.publisher.manifest;
