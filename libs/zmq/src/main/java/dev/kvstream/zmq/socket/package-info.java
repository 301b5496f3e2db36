/**
 * JeroMQ's sockets, with bounded frames, real Unix sockets and a list of allowed peers. A socket is touched only on its
 * context's loop; name look-ups for dialling and the Unix bridges have threads of their own. Sending never blocks, and
 * binding never waits for a port.
 */
package dev.kvstream.zmq.socket;
