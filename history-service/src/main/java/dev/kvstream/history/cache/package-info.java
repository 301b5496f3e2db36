/**
 * Keeps the checkpoints of the partitions' cache states, whose contents only the replay services read. Any thread may call
 * it. The sweeper expires no record that a partition's committed checkpoint does not cover.
 */
package dev.kvstream.history.cache;
