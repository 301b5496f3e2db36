package dev.kvstream.gateway.access;

import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.grpc.server.Denials;
import dev.kvstream.gateway.http.Parameters;
import dev.kvstream.gateway.http.Problem;
import dev.kvstream.service.Futures;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.ServiceToken;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Statuses;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;
import java.util.regex.Pattern;
import org.eclipse.microprofile.config.Config;

/** Stands before every HTTP, SSE and gRPC call: finds out who makes it, and whether they have the right. */
@Singleton
public final class AccessFilter {
    private static final String BEARER = "Bearer ";
    private static final String METRICS = "GET /q/metrics";

    /** Probes, the API's description, and the dashboard's own files, none of which says anything of the data. */
    private static final Pattern OPEN = Pattern.compile(
            "(GET|HEAD) /(|index\\.html|dashboard/[a-z-]+\\.(js|css|svg)|q/health(/ready|/live|/started)?|q/openapi)|POST /grpc\\.health\\.v1\\.Health/\\w+");

    private final BearerTokens tokens;
    private final Tickets tickets;
    private final boolean checksTokens;
    private final boolean openMetrics;
    private final LongAdder refused = new LongAdder();

    AccessFilter(
            BearerTokens tokens, Tickets tickets, ServiceToken serviceToken, GatewayConfig gateway, Config config) {
        this.tokens = tokens;
        this.tickets = tickets;
        this.checksTokens = ListenGuard.checksTokens(config);
        this.openMetrics = gateway.openMetrics();
        if (checksTokens
                && (serviceToken.secret().isEmpty()
                        || config.getOptionalValue("mp.jwt.verify.issuer", String.class)
                                .filter(issuer -> !issuer.equals("NONE"))
                                .isEmpty())) {
            throw new ConfigurationException(
                    "With a key for tokens, MP_JWT_VERIFY_ISSUER and KVSTREAM_ACCESS_SERVICE_TOKEN must be set too");
        }
    }

    public long refused() {
        return refused.sum();
    }

    void register(@Observes Router router) {
        router.route().order(Denials.ROUTE_ORDER).handler(this::handle);
    }

    private void handle(RoutingContext context) {
        Context request = Vertx.currentContext();
        if (!checksTokens) {
            request.putLocal(Caller.class, Caller.LOCAL);
            context.next();
            return;
        }
        String call = context.request().method().name() + " " + context.normalizedPath();
        if (OPEN.matcher(call).matches() || (openMetrics && call.equals(METRICS))) {
            context.next();
            return;
        }
        // Quarkus holds the body back until something reads it.
        var unused = Futures.start(() -> authenticate(call, context))
                .thenApply(caller -> authorize(call, caller))
                .whenComplete((caller, failure) -> request.runOnContext(ignored -> {
                    if (context.response().closed()) {
                        return; // nothing that started now would be told that the caller has left
                    }
                    if (failure == null) {
                        request.putLocal(Caller.class, caller);
                        context.next();
                    } else {
                        deny(context, failure);
                    }
                }));
    }

    private CompletableFuture<Caller> authenticate(String call, RoutingContext context) {
        String header = context.request().getHeader("Authorization");
        if (header != null && header.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
            return tokens.check(header.substring(BEARER.length()).strip(), context);
        }
        String ticket = call.equals("GET /api/v1/events") ? new Parameters(context.request()).single("ticket") : "";
        if (ticket.isEmpty()) {
            throw new RefusedException(
                    ErrorCode.UNAUTHENTICATED, "There is no token; send one as Authorization: Bearer");
        }
        return CompletableFuture.completedFuture(tickets.redeem(ticket));
    }

    private static Caller authorize(String call, Caller caller) {
        caller.require(Right.neededFor(call));
        if (call.contains(" /q/")) {
            caller.requireAllScopes();
        }
        return caller;
    }

    private void deny(RoutingContext context, Throwable failure) {
        refused.increment();
        if (Denials.isGrpc(context.request())) {
            Denials.endGrpc(context.response(), Statuses.toStatus(failure).getStatus());
        } else {
            Problem.of(failure).send(context.response());
        }
    }
}
