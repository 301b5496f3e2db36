/** Turns a ring's records into appends to history, for the replay service's archiver and for a publisher that hands over. */
package dev.kvstream.log.archive;
