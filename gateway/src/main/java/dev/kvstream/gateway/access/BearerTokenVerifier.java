package dev.kvstream.gateway.access;

import static java.util.Objects.requireNonNull;

import dev.kvstream.gateway.issuer.IssuerKeys;
import io.smallrye.jwt.auth.principal.JWTAuthContextInfo;
import java.util.Map;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/**
 * Checks JWTs. A signature is slow to check, so a good token is remembered for a minute, but only while its key counts.
 */
final class BearerTokenVerifier {
    private static final int MAX_REMEMBERED = 4096;
    private static final long REMEMBER_MS = 60_000;

    private record Checked(Caller caller, long untilMs) {}

    private final TokenParser parser;
    private final @Nullable IssuerKeys keys;
    private final Executor workers;
    private final Map<String, Checked> checked = new ConcurrentHashMap<>();

    /** Without keys, SmallRye JWT finds them itself. */
    BearerTokenVerifier(JWTAuthContextInfo settings, @Nullable IssuerKeys keys, Executor workers) {
        this.parser = new TokenParser(settings, keys);
        this.keys = keys;
        this.workers = workers;
    }

    CompletableFuture<Caller> check(String token) {
        Checked known = checked.get(token);
        if (known != null
                && System.currentTimeMillis() < known.untilMs()
                && known.caller().signingKey().counts()) {
            return CompletableFuture.completedFuture(known.caller());
        }
        return parse(token)
                .thenCompose(caller ->
                        caller.map(CompletableFuture::completedFuture).orElseGet(() -> parseWithNewKeys(token)))
                .thenApply(caller -> remember(token, caller));
    }

    /** Checks that the key behind a ticket still counts. Another gateway may have learned of that key before this one. */
    CompletableFuture<Caller> checkTicket(Caller holder) {
        if (keys == null || holder.signingKey().equals(SigningKey.NONE)) {
            return CompletableFuture.completedFuture(holder);
        }
        SigningKey key = new SigningKey(holder.signingKey().fingerprint(), keys);
        CompletableFuture<Void> fetched = key.counts() ? CompletableFuture.completedFuture(null) : keys.fetchOnDemand();
        return fetched.thenApply(done -> {
            key.requireCounts();
            return new Caller(holder.user(), holder.rights(), holder.scopes(), holder.expiresMs(), key);
        });
    }

    private CompletableFuture<Optional<Caller>> parse(String token) {
        return CompletableFuture.supplyAsync(() -> parser.callerOf(token), workers);
    }

    private CompletableFuture<Caller> parseWithNewKeys(String token) {
        IssuerKeys issuer = requireNonNull(keys);
        return issuer.fetchOnDemand()
                .thenCompose(fetched -> parse(token))
                .thenApply(caller -> caller.orElseThrow(issuer::refusal));
    }

    private Caller remember(String token, Caller caller) {
        if (checked.size() >= MAX_REMEMBERED) {
            checked.clear();
        }
        checked.put(token, new Checked(caller, Math.min(caller.expiresMs(), System.currentTimeMillis() + REMEMBER_MS)));
        return caller;
    }
}
