package dev.kvstream.gateway.filter;

import dev.kvstream.gateway.RouteOrder;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;

/**
 * Discards the rest of a body once its request is answered, because an unread body would stall the connection. The body of a
 * GET is discarded as soon as it has its route, because it would stay in memory for as long as a follow lasts.
 */
@Singleton
final class UnreadBodyFilter {
    void register(@Observes Router router) {
        router.route().order(RouteOrder.CONNECTION_FILTERS).handler(UnreadBodyFilter::watch);
        router.get().order(RouteOrder.AFTER_ACCESS_FILTER).handler(UnreadBodyFilter::discardOnceRouted);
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

    /** This must wait for the token's check, because Quarkus REST pauses a request, and over HTTP/2 fails on one that has ended. */
    private static void discardOnceRouted(RoutingContext context) {
        Vertx.currentContext().runOnContext(ignored -> discard(context.request()));
        context.next();
    }

    /** Over HTTP/2, resuming a request that has ended is an error. */
    private static void discard(HttpServerRequest request) {
        if (!request.isEnded()) {
            request.resume();
        }
    }
}
