/**
 * A gRPC server on Vert.x's HTTP/2, which shares the HTTP port. A call and its handler run only on their connection's
 * event loop. A handler gets no more messages than it asked for, and is told exactly once that its call has completed
 * or been cancelled. Deadlines cancel the handler, but are not put in gRPC's thread-local context, where the gateway's
 * shared streams would inherit them.
 */
package dev.kvstream.gateway.grpc.server;
