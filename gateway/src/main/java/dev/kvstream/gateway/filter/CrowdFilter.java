package dev.kvstream.gateway.filter;

import dev.kvstream.gateway.RouteOrder;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.gateway.memory.ResponseMemory;
import dev.kvstream.gateway.memory.ResponseWriter;
import dev.kvstream.service.error.RefusedException;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;

/** Bounds the number of open calls, and counts each finished response until its client has taken it. */
@Singleton
final class CrowdFilter {
    /** This is more than the uploads, followers and long polls that their own bounds allow together. */
    private static final int MAX_CALLS = 65_536;

    private final Quota calls = Quota.ofCount(MAX_CALLS, "open calls");
    private final ResponseMemory responses;

    CrowdFilter(ResponseMemory responses) {
        this.responses = responses;
    }

    void register(@Observes Router router) {
        router.route().order(RouteOrder.CROWD_FILTER).handler(this::handle);
    }

    private void handle(RoutingContext context) {
        ResponseWriter.countWhenEnded(responses, context);
        try {
            calls.take(1);
        } catch (RefusedException e) {
            AccessFilter.deny(context, e);
            return;
        }
        context.addEndHandler(ended -> calls.release(1));
        context.next();
    }
}
