package dev.kvstream.gateway.access;

import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.service.Futures;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.ServiceToken;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Singleton;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.LongAdder;
import java.util.function.Supplier;
import java.util.regex.Pattern;
import org.eclipse.microprofile.config.Config;

/** Finds out who makes a call, and whether they have the right to. A call is named by its method, a space and its path. */
@Singleton
public final class AccessService {
    private static final String BEARER = "Bearer ";
    private static final String METRICS = "GET /q/metrics";

    /** Probes, the API's description, and the dashboard's own files, none of which says anything of the data. */
    private static final Pattern OPEN = Pattern.compile(
            "(GET|HEAD) /(|index\\.html|dashboard/[a-z-]+\\.(js|css|svg)|q/health(/ready|/live|/started)?|q/openapi)|POST /grpc\\.health\\.v1\\.Health/\\w+");

    private final BearerTokenVerifier tokens;
    private final TicketService tickets;
    private final boolean checksTokens;
    private final boolean openMetrics;
    private final LongAdder refused = new LongAdder();

    AccessService(
            BearerTokenVerifier tokens,
            TicketService tickets,
            ServiceToken serviceToken,
            GatewayConfig gateway,
            Config config) {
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

    /** Without a key for tokens, every caller is {@link Caller#LOCAL}. */
    public boolean checksTokens() {
        return checksTokens;
    }

    /** Whether the call needs no token. */
    public boolean isOpen(String call) {
        return OPEN.matcher(call).matches() || (openMetrics && call.equals(METRICS));
    }

    /** Returns the caller, or fails with a refusal. The ticket is asked for only if the call may have one. */
    public CompletableFuture<Caller> admit(String call, RoutingContext context, Supplier<String> ticket) {
        return Futures.start(() -> authenticate(call, context, ticket))
                .thenApply(caller -> authorize(call, caller))
                .whenComplete((caller, failure) -> refused.add(failure == null ? 0 : 1));
    }

    private CompletableFuture<Caller> authenticate(String call, RoutingContext context, Supplier<String> givenTicket) {
        String header = context.request().getHeader("Authorization");
        if (header != null && header.regionMatches(true, 0, BEARER, 0, BEARER.length())) {
            return tokens.check(header.substring(BEARER.length()).strip());
        }
        String ticket = call.equals("GET /api/v1/events") ? givenTicket.get() : "";
        if (ticket.isEmpty()) {
            throw new RefusedException(
                    ErrorCode.UNAUTHENTICATED, "There is no token; send one as Authorization: Bearer");
        }
        return tokens.checkTicket(tickets.redeem(ticket));
    }

    private static Caller authorize(String call, Caller caller) {
        caller.require(Right.neededFor(call));
        if (call.contains(" /q/")) {
            caller.requireAllScopes();
        }
        return caller;
    }
}
