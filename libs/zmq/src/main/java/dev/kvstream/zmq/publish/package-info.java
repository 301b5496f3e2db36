/**
 * The settings and the queue that the embedded publisher and the services share. Settings are immutable. Any thread may
 * offer to the queue, and its one sender runs on a loop. An offer is taken whole or not at all, and never waits for
 * room.
 */
package dev.kvstream.zmq.publish;
