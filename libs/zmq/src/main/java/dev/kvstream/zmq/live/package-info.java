/**
 * Publishes batches to live subscribers, on the loop. A send never blocks, and each subscriber's queue is bounded in
 * messages and in bytes, so a slow one sees a jump in the numbers and delays nobody.
 */
package dev.kvstream.zmq.live;
