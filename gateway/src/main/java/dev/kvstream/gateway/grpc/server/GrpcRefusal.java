package dev.kvstream.gateway.grpc.server;

import dev.kvstream.service.grpc.Statuses;
import io.grpc.Status;
import io.vertx.core.http.HttpServerResponse;

/** Ends a gRPC call before any handler has seen it. */
public final class GrpcRefusal {
    private GrpcRefusal() {}

    public static void send(HttpServerResponse response, Throwable failure) {
        Status status = Statuses.toStatus(failure).getStatus();
        GrpcHeaders.putStatus(response.headers().set("content-type", GrpcHeaders.MEDIA_TYPE), status);
        response.end();
    }
}
