/**
 * Keeps the partition's one cache state, and serves it. One thread folds the log into the state and checkpoints it to the
 * partition's folder, and another copies those checkpoints to history. Workers read the state for snapshots, key look-ups
 * and dumps. Every use of the state is under {@code CacheFollower}'s lock, and no call of history is.
 *
 * <p>The state at a position is a function of the log up to there, so a checkpoint and the records after it restore it.
 */
package dev.kvstream.replay.cache;
