/**
 * The thread that serves a context's sockets, timers and tasks. Other threads may only hand it tasks or close it.
 * Nothing that runs on it may block, and each turn is bounded so that no task starves the others.
 */
package dev.kvstream.zmq.loop;
