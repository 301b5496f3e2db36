package dev.kvstream.gateway.grpc.server;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.Status;
import io.vertx.core.MultiMap;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.net.URLEncoder;

/** Ends gRPC calls before they reach the gRPC server. */
public final class Denials {
    /** After Quarkus's CORS filter, so that a browser can read a refusal, and before every route. */
    public static final int ROUTE_ORDER = -250;

    public static final String GRPC_TYPE = "application/grpc";

    private Denials() {}

    public static boolean isGrpc(HttpServerRequest request) {
        String type = request.getHeader("Content-Type");
        return type != null && type.regionMatches(true, 0, GRPC_TYPE, 0, GRPC_TYPE.length());
    }

    public static void endGrpc(HttpServerResponse response, Status status) {
        putStatus(response.headers().set("content-type", GRPC_TYPE), status);
        response.end();
    }

    /** In a response's trailers, or in its headers if it has no message. */
    public static void putStatus(MultiMap fields, Status status) {
        fields.set("grpc-status", Integer.toString(status.getCode().value()));
        if (status.getDescription() != null) {
            fields.set(
                    "grpc-message",
                    URLEncoder.encode(status.getDescription(), UTF_8).replace("+", "%20"));
        }
    }
}
