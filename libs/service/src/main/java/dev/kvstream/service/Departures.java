package dev.kvstream.service;

import io.grpc.stub.ServerCallStreamObserver;
import io.vertx.core.Vertx;
import io.vertx.ext.web.RoutingContext;
import java.util.concurrent.CompletableFuture;

/** Tells a gRPC method that its caller has left. Vert.x's server says so after a cancel, but not when the connection just ends. */
public final class Departures {
    private Departures() {}

    /** Call it before the request reaches the gRPC server. */
    static void watch(RoutingContext request) {
        CompletableFuture<Boolean> left = new CompletableFuture<>();
        Vertx.currentContext().putLocal(Departures.class, left);
        request.addEndHandler(ended -> left.complete(!request.response().ended()));
    }

    /** Call it from the service method. The handler may run twice. */
    public static void onDeparture(ServerCallStreamObserver<?> call, Runnable handler) {
        call.setOnCancelHandler(handler);
        CompletableFuture<Boolean> left = Vertx.currentContext().getLocal(Departures.class);
        var unused = left.thenAccept(early -> {
            if (early) {
                handler.run();
            }
        });
    }
}
