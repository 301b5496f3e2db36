/**
 * The public gRPC service, and the conversion of its messages. Each call runs on its connection's event loop and never
 * blocks it. A streamed call reads and writes only as flow control allows. gRPC's statuses appear only here and in the
 * server below it.
 */
package dev.kvstream.gateway.grpc;
