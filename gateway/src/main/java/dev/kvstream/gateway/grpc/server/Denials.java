package dev.kvstream.gateway.grpc.server;

import io.grpc.Status;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;

/** Ends gRPC calls before they reach the gRPC server. */
public final class Denials {
    /** After Quarkus's CORS filter, so that a browser can read a refusal, and before every route. */
    public static final int ROUTE_ORDER = -250;

    private static final String GRPC_TYPE = GrpcHeaders.MEDIA_TYPE;

    private Denials() {}

    public static boolean isGrpc(HttpServerRequest request) {
        String type = request.getHeader("Content-Type");
        return type != null && type.regionMatches(true, 0, GRPC_TYPE, 0, GRPC_TYPE.length());
    }

    public static void endGrpc(HttpServerResponse response, Status status) {
        GrpcHeaders.putStatus(response.headers().set("content-type", GRPC_TYPE), status);
        response.end();
    }
}
