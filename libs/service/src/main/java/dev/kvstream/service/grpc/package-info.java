/**
 * The edge at which the services call one another, through stock grpc-java. Callbacks run on Netty's event loops and must
 * not block. gRPC's statuses stop here: what goes further in is a {@code ServiceException}.
 */
package dev.kvstream.service.grpc;
