package dev.kvstream.gateway.access;

import dev.kvstream.protocol.Limits;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import io.quarkus.security.identity.IdentityProviderManager;
import io.quarkus.security.identity.SecurityIdentity;
import io.quarkus.security.identity.request.AuthenticationRequest;
import io.quarkus.security.identity.request.TokenAuthenticationRequest;
import io.quarkus.smallrye.jwt.runtime.auth.JsonWebTokenCredential;
import io.quarkus.vertx.http.runtime.security.HttpSecurityUtils;
import io.vertx.ext.web.RoutingContext;
import jakarta.inject.Singleton;
import jakarta.json.JsonString;
import java.util.Arrays;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.eclipse.microprofile.jwt.JsonWebToken;
import org.jose4j.jwt.consumer.InvalidJwtException;
import org.jspecify.annotations.Nullable;

/** Checks JWTs through Quarkus's security, and remembers the good ones for a minute, since a signature is slow to check. */
@Singleton
final class BearerTokenVerifier {
    private static final String SCOPES_CLAIM = "kvstream_scopes";
    private static final int MAX_REMEMBERED = 4096;
    private static final long REMEMBER_MS = 60_000;

    private record Checked(Caller caller, long untilMs) {}

    private final IdentityProviderManager identities;
    private final Map<String, Checked> checked = new ConcurrentHashMap<>();

    BearerTokenVerifier(IdentityProviderManager identities) {
        this.identities = identities;
    }

    CompletableFuture<Caller> check(String token, RoutingContext context) {
        Checked known = checked.get(token);
        if (known != null && System.currentTimeMillis() < known.untilMs()) {
            return CompletableFuture.completedFuture(known.caller());
        }
        AuthenticationRequest request = HttpSecurityUtils.setRoutingContextAttribute(
                new TokenAuthenticationRequest(new JsonWebTokenCredential(token)), context);
        return identities.authenticate(request).subscribeAsCompletionStage().handle((identity, failure) -> {
            if (failure != null) {
                throw refuse(
                        hasExpired(failure)
                                ? "has expired"
                                : "is not good: its signature, issuer or audience is wrong, or its issuer's keys cannot be had");
            }
            Caller caller = callerOf(identity);
            if (checked.size() >= MAX_REMEMBERED) {
                checked.clear();
            }
            checked.put(
                    token, new Checked(caller, Math.min(caller.expiresMs(), System.currentTimeMillis() + REMEMBER_MS)));
            return caller;
        });
    }

    private static Caller callerOf(SecurityIdentity identity) {
        JsonWebToken token = (JsonWebToken) identity.getPrincipal();
        long expiresMs = TimeUnit.SECONDS.toMillis(token.getExpirationTime());
        if (expiresMs <= System.currentTimeMillis()) {
            throw refuse("has expired");
        }
        if (token.getName() == null
                || token.getName().isEmpty()
                || token.getName().length() > Limits.MAX_NAME_BYTES) {
            throw refuse("names no user, or one of over 255 characters");
        }
        Set<Right> rights = Arrays.stream(Right.values())
                .filter(right -> identity.hasRole(right.label()))
                .collect(Collectors.toUnmodifiableSet());
        return new Caller(
                token.getName(),
                rights,
                token.containsClaim(SCOPES_CLAIM) ? scopesOf(token.getClaim(SCOPES_CLAIM)) : List.of(),
                expiresMs);
    }

    /** A claim that cannot be read must not be taken for one that is absent, which would open every scope. */
    private static List<String> scopesOf(@Nullable Object claim) {
        if (claim instanceof List<?> names
                && !names.isEmpty()
                && names.stream().allMatch(JsonString.class::isInstance)) {
            return names.stream().map(name -> ((JsonString) name).getString()).toList();
        }
        throw refuse("has a " + SCOPES_CLAIM + " that is not a list of one or more names");
    }

    private static boolean hasExpired(Throwable failure) {
        return Stream.iterate(failure, Objects::nonNull, Throwable::getCause)
                .anyMatch(cause -> cause instanceof InvalidJwtException invalid && invalid.hasExpired());
    }

    private static ServiceException refuse(String fault) {
        return new RefusedException(ErrorCode.UNAUTHENTICATED, "The token " + fault);
    }
}
