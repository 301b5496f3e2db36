package dev.kvstream.gateway.access;

import dev.kvstream.gateway.issuer.IssuerKeys;
import dev.kvstream.gateway.issuer.KeySet;
import dev.kvstream.protocol.Limits;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import io.smallrye.jwt.auth.principal.DefaultJWTCallerPrincipal;
import io.smallrye.jwt.auth.principal.DefaultJWTTokenParser;
import io.smallrye.jwt.auth.principal.JWTAuthContextInfo;
import io.smallrye.jwt.auth.principal.ParseException;
import jakarta.json.JsonString;
import java.security.Key;
import java.util.Arrays;
import java.util.List;
import java.util.Objects;
import java.util.Optional;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.eclipse.microprofile.jwt.JsonWebToken;
import org.jose4j.jws.JsonWebSignature;
import org.jose4j.jwt.consumer.InvalidJwtException;
import org.jose4j.jwt.consumer.JwtContext;
import org.jose4j.keys.resolvers.VerificationKeyResolver;
import org.jose4j.lang.JoseException;
import org.jose4j.lang.UnresolvableKeyException;
import org.jspecify.annotations.Nullable;

/** Makes a JWT into a caller. SmallRye JWT checks the signature and the claims, with a key of {@link IssuerKeys}. */
final class TokenParser extends DefaultJWTTokenParser {
    private static final String SCOPES_CLAIM = "kvstream_scopes";
    private static final String NOT_GOOD = "is not good: its signature, algorithm, issuer or audience is wrong";

    private final JWTAuthContextInfo settings;
    private final @Nullable IssuerKeys keys;

    /** Without keys, SmallRye JWT finds them itself. */
    TokenParser(JWTAuthContextInfo settings, @Nullable IssuerKeys keys) {
        this.settings = settings;
        this.keys = keys;
    }

    /** Empty if the token's key is unknown. It throws a {@link RefusedException} for any other fault. */
    Optional<Caller> callerOf(String token) {
        try {
            return Optional.of(callerOf(parse(token, settings)));
        } catch (ParseException | ClassCastException e) {
            List<Throwable> causes = Stream.iterate((Throwable) e, Objects::nonNull, Throwable::getCause)
                    .toList();
            if (causes.stream().anyMatch(UnknownKeyException.class::isInstance)) {
                return Optional.empty();
            }
            boolean expired = causes.stream()
                    .anyMatch(cause -> cause instanceof InvalidJwtException invalid && invalid.hasExpired());
            throw refuse(expired ? "has expired" : NOT_GOOD);
        }
    }

    @Override
    protected VerificationKeyResolver getVerificationKeyResolver(JWTAuthContextInfo given)
            throws UnresolvableKeyException {
        IssuerKeys issuer = keys;
        return issuer == null
                ? super.getVerificationKeyResolver(given)
                : (signature, nesting) -> resolve(issuer.current(), signature);
    }

    private Key resolve(@Nullable KeySet known, JsonWebSignature signature) throws UnresolvableKeyException {
        String keyId = signature.getKeyIdHeaderValue();
        String onlyKeyId = settings.getTokenKeyId();
        boolean allowed = settings.getSignatureAlgorithm().stream()
                .anyMatch(algorithm -> algorithm.getAlgorithm().equals(signature.getAlgorithmHeaderValue()));
        if (!allowed || (onlyKeyId != null && keyId != null && !onlyKeyId.equals(keyId))) {
            throw new UnresolvableKeyException("The settings do not allow the token's algorithm or key id");
        }
        Optional<Key> key;
        try {
            key = known == null ? Optional.empty() : known.keyFor(signature, keyId == null ? onlyKeyId : keyId);
        } catch (JoseException e) {
            throw new UnresolvableKeyException("The token's algorithm is unknown", e);
        }
        return key.orElseThrow(UnknownKeyException::new);
    }

    private Caller callerOf(JwtContext verified) {
        JsonWebToken token = new DefaultJWTCallerPrincipal(verified.getJwtClaims());
        long expiresMs = TimeUnit.SECONDS.toMillis(token.getExpirationTime());
        if (expiresMs <= System.currentTimeMillis()) {
            throw refuse("has expired");
        }
        if (token.getName() == null
                || token.getName().isEmpty()
                || token.getName().length() > Limits.MAX_NAME_BYTES) {
            throw refuse("names no user, or one of over 255 characters");
        }
        Set<String> groups = token.getGroups();
        Set<Right> rights = Arrays.stream(Right.values())
                .filter(right -> groups.contains(right.label()))
                .collect(Collectors.toUnmodifiableSet());
        return new Caller(
                token.getName(),
                rights,
                token.containsClaim(SCOPES_CLAIM) ? scopesOf(token.getClaim(SCOPES_CLAIM)) : List.of(),
                expiresMs,
                keys == null
                        ? SigningKey.NONE
                        : new SigningKey(
                                KeySet.fingerprintOf(
                                        verified.getJoseObjects().get(0).getKey()),
                                keys));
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

    private static RefusedException refuse(String fault) {
        return new RefusedException(ErrorCode.UNAUTHENTICATED, "The token " + fault);
    }

    private static final class UnknownKeyException extends UnresolvableKeyException {
        private static final long serialVersionUID = 1;

        UnknownKeyException() {
            super("None of the issuer's known keys fits the token");
        }
    }
}
