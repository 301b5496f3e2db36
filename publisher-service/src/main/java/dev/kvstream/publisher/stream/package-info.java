/**
 * Creates, changes and ends streams, on the writer's loop. A change that is refused leaves the stream and its sockets
 * as they were.
 */
package dev.kvstream.publisher.stream;
