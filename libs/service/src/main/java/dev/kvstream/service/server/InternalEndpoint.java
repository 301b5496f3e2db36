package dev.kvstream.service.server;

import io.grpc.ServerServiceDefinition;

/** A bean with a gRPC service for the other services. Its methods run on an event loop, and must not block. */
public interface InternalEndpoint {
    ServerServiceDefinition definition();
}
