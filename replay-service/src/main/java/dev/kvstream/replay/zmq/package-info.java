/**
 * Serves ZMQ replays. The sockets belong to one loop, and pages are read on workers. A sequence number is never sent
 * with other events than it stands for, except as part of a snapshot that starts from nothing or from a clear.
 */
package dev.kvstream.replay.zmq;
