/**
 * Finds positions in the log and reads the page after one, from the ring or from history, on workers. It keeps nothing
 * for a reader between pages, and every seqno that a page passes is a record or a gap.
 */
package dev.kvstream.replay.follow;
