package dev.kvstream.gateway.filter;

import dev.kvstream.gateway.RouteOrder;
import dev.kvstream.gateway.access.AccessService;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.grpc.server.GrpcRefusal;
import dev.kvstream.gateway.grpc.server.GrpcRoutes;
import dev.kvstream.gateway.http.Problem;
import dev.kvstream.gateway.http.QueryParameters;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;

/** Precedes every HTTP, SSE and gRPC call. It records the caller, or refuses the call in its own protocol. */
@Singleton
final class AccessFilter {
    private final AccessService access;

    AccessFilter(AccessService access) {
        this.access = access;
    }

    void register(@Observes Router router) {
        router.route().order(RouteOrder.ACCESS_FILTER).handler(this::handle);
    }

    private void handle(RoutingContext context) {
        Context request = Vertx.currentContext();
        if (!access.checksTokens()) {
            request.putLocal(Caller.class, Caller.LOCAL);
            context.next();
            return;
        }
        String call = context.request().method().name() + " " + context.normalizedPath();
        if (access.isOpen(call)) {
            context.next();
            return;
        }
        // Quarkus holds the body back until something reads it.
        var unused = access.admit(call, context, () -> new QueryParameters(context.request()).single("ticket"))
                .whenComplete((caller, failure) -> request.runOnContext(ignored -> {
                    if (context.response().closed()) {
                        return; // A handler that started now would never learn that the caller has left.
                    }
                    if (failure == null) {
                        request.putLocal(Caller.class, caller);
                        context.next();
                    } else {
                        deny(context, failure);
                    }
                }));
    }

    /** Refuses a call in its own protocol. */
    static void deny(RoutingContext context, Throwable failure) {
        if (GrpcRoutes.isGrpc(context.request())) {
            GrpcRefusal.send(context.response(), failure);
        } else {
            Problem.of(failure).send(context.response());
        }
    }
}
