/**
 * Opens a partition's ring, and numbers and appends its records in one step on the writer's loop. Checkpoints are
 * written in the background. The ring never overwrites a record that the checkpoint lacks.
 */
package dev.kvstream.publisher.log;
