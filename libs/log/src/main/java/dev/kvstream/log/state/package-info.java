/**
 * The fold of a partition's log into its streams, their numbers and the idempotency keys, and its checkpoint. A state
 * belongs to one thread at a time. The same records must always give the same state.
 */
package dev.kvstream.log.state;
