/**
 * Serves replays from a log, on the loop; any thread may read the counters. A reader gets its batches in order with
 * none dropped, and a slow one costs bounded memory and delays nobody.
 */
package dev.kvstream.zmq.replay;
