package dev.kvstream.gateway.access;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.Principal;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.vertx.core.Vertx;
import java.util.List;
import java.util.Set;
import java.util.stream.Stream;

/**
 * Who is calling.
 *
 * @param scopes those that the token is limited to; empty for all
 * @param expiresMs when the token ends, in Unix milliseconds
 */
public record Caller(String user, Set<Right> rights, List<String> scopes, long expiresMs, SigningKey signingKey) {
    /** Without authentication, every caller is this one. */
    public static final Caller LOCAL = new Caller("local", Set.of(Right.ADMIN), List.of(), Long.MAX_VALUE);

    private static final int MAX_FILTER_NAMES = 256;

    /** A caller whose token's key cannot be withdrawn. */
    public Caller(String user, Set<Right> rights, List<String> scopes, long expiresMs) {
        this(user, rights, scopes, expiresMs, SigningKey.NONE);
    }

    /** Returns the caller of the current request. Call it on the request's event loop, before any asynchronous step. */
    public static Caller current() {
        return requireNonNull(
                Vertx.currentContext().<Caller>getLocal(Caller.class), "The call did not pass the access filter");
    }

    public Tenancy tenancy() {
        return scopes.isEmpty() ? Tenancy.getDefaultInstance() : tenancy(List.of(), List.of());
    }

    /** Narrowed by a request's filters, which may not name a scope outside the token's. */
    public Tenancy tenancy(List<String> wantedScopes, List<String> wantedCollections) {
        if (wantedScopes.size() + wantedCollections.size() > MAX_FILTER_NAMES) {
            throw new MalformedException(
                    "scope and collection: there are more values than the limit of " + MAX_FILTER_NAMES);
        }
        List<String> collections =
                wantedCollections.stream().map(Tenants::fullName).toList();
        Stream.concat(wantedScopes.stream(), collections.stream().map(Tenants::scopeOf))
                .forEach(this::requireScope);
        return Tenancy.newBuilder()
                .addAllAllowedScopes(scopes)
                .addAllScopes(wantedScopes)
                .addAllCollections(collections)
                .build();
    }

    public Principal principal() {
        return Principal.newBuilder().setUser(user).setTenancy(tenancy()).build();
    }

    public void requireScope(String scope) {
        if (!scopes.isEmpty() && !scopes.contains(scope)) {
            throw new RefusedException(
                    ErrorCode.PERMISSION_DENIED, "The scope " + Names.quote(scope) + " is not one of the token's");
        }
    }

    /** Guards an operation that concerns every tenant. */
    public void requireAllScopes() {
        if (!scopes.isEmpty()) {
            throw new RefusedException(
                    ErrorCode.PERMISSION_DENIED, "This is not for a token that is limited to some scopes");
        }
    }

    /** A long call repeats this check while it runs. A token also ends when its key is withdrawn. */
    public void requireUnexpired() {
        if (System.currentTimeMillis() >= expiresMs) {
            throw new RefusedException(ErrorCode.UNAUTHENTICATED, "The token has expired");
        }
        signingKey.requireCounts();
    }

    public boolean has(Right right) {
        return rights.stream().anyMatch(held -> held.includes(right));
    }

    public void require(Right right) {
        if (!has(right)) {
            String wanted = right == Right.OBSERVE ? "read right, or the observe" : right.label();
            throw new RefusedException(ErrorCode.PERMISSION_DENIED, "The token does not have the " + wanted + " right");
        }
    }
}
