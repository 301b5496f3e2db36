package dev.kvstream.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.Status;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.core.http.HttpServerResponse;
import java.net.URLEncoder;

/** Ends gRPC calls before they reach the gRPC server. */
public final class Denials {
    /** After Quarkus's CORS filter, so that a browser can read a refusal, and before every route. */
    public static final int ROUTE_ORDER = -250;

    private Denials() {}

    public static boolean isGrpc(HttpServerRequest request) {
        String type = request.getHeader("Content-Type");
        return type != null && type.startsWith("application/grpc");
    }

    public static void endGrpc(HttpServerResponse response, Status status) {
        String message = URLEncoder.encode(String.valueOf(status.getDescription()), UTF_8)
                .replace('+', ' ');
        response.putHeader("Content-Type", "application/grpc")
                .putHeader("grpc-status", Integer.toString(status.getCode().value()))
                .putHeader("grpc-message", message)
                .end();
    }
}
