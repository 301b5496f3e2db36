/**
 * Watches the publisher's ring on a thread of its own, and folds the streams' settings up to its head for any thread to
 * read. It never writes to the ring.
 */
package dev.kvstream.replay.view;
