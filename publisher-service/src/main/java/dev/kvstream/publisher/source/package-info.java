/**
 * Runs each stream's source, and discovers further streams, on the writer's loop. Whatever a source has lost is written
 * to the log as a gap.
 */
package dev.kvstream.publisher.source;
