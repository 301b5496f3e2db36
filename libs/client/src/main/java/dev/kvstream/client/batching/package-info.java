/**
 * Released helpers for programs that batch events themselves. Any thread may call them, and a queue's sender runs on
 * its loop. They only delegate to {@code dev.kvstream.protocol.batch} and {@code dev.kvstream.zmq.publish}, and must
 * stay compatible.
 */
package dev.kvstream.client.batching;
