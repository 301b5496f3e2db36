/**
 * The server of the three services behind the gateway. A stock grpc-java server listens on the service's one port, and
 * hands connections that are not gRPC to Quarkus's router, which has only health and metrics. Netty's event loops run it.
 */
package dev.kvstream.service.server;
