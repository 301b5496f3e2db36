package dev.kvstream.gateway.grpc.server;

import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;

/** Throws away what is left of a body once its request is answered. Held back, it would stall the connection. */
@Singleton
final class UnreadBodies {
    void register(@Observes Router router) {
        router.route().order(Denials.ROUTE_ORDER - 1).handler(UnreadBodies::watch);
    }

    private static void watch(RoutingContext context) {
        Context loop = Vertx.currentContext();
        HttpServerRequest request = context.request();
        context.addBodyEndHandler(answered -> {
            if (!request.isEnded()) {
                loop.runOnContext(ignored -> discard(request));
            }
        });
        context.next();
    }

    /** Over HTTP/2, resuming a request that has ended is an error. */
    private static void discard(HttpServerRequest request) {
        if (!request.isEnded()) {
            request.resume();
        }
    }
}
