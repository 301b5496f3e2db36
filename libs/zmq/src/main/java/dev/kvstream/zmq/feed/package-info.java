/**
 * Joins one publisher's live batches and replays into one run, on the loop. {@code Feed} and {@code Sequencer} decide
 * and do no I/O. Each batch is passed on once and in order, and every loss is reported as a gap.
 */
package dev.kvstream.zmq.feed;
