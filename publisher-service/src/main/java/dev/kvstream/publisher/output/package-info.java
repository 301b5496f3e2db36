/**
 * The live ZMQ sockets, which belong to the writer's loop. A batch is sent only after its commit, and a send never
 * blocks.
 */
package dev.kvstream.publisher.output;
