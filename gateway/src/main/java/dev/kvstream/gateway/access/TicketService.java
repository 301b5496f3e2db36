package dev.kvstream.gateway.access;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.service.ServiceToken;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import jakarta.inject.Singleton;
import java.security.Key;
import java.time.Duration;
import java.util.Objects;
import java.util.Set;
import java.util.UUID;
import org.jose4j.jwa.AlgorithmConstraints;
import org.jose4j.jws.AlgorithmIdentifiers;
import org.jose4j.jws.JsonWebSignature;
import org.jose4j.jwt.JwtClaims;
import org.jose4j.jwt.MalformedClaimException;
import org.jose4j.jwt.NumericDate;
import org.jose4j.jwt.consumer.InvalidJwtException;
import org.jose4j.jwt.consumer.JwtConsumerBuilder;
import org.jose4j.keys.HmacKey;
import org.jose4j.lang.JoseException;

/**
 * A browser's EventSource cannot set a header, and URLs end up in logs. So it gives a ticket, which can only start a
 * read of events, and only for half a minute. Any gateway that has the service token honours it.
 */
@Singleton
public final class TicketService {
    public static final Duration LIFE = Duration.ofSeconds(30);

    private static final String SCOPES = "scopes";
    private static final String OBSERVES_ONLY = "observes_only";
    private static final String TOKEN_EXPIRY = "token_expiry";
    private static final String TOKEN_KEY = "token_key";

    private final Key key;

    /** Without a service token nobody is authenticated, and tickets are never looked at. */
    TicketService(ServiceToken token) {
        this.key = new HmacKey(("tickets " + token.secret().orElseGet(UUID.randomUUID()::toString)).getBytes(UTF_8));
    }

    public String issue(Caller caller) {
        JwtClaims claims = new JwtClaims();
        claims.setSubject(caller.user());
        claims.setStringListClaim(SCOPES, caller.scopes());
        claims.setClaim(OBSERVES_ONLY, !caller.has(Right.READ));
        claims.setClaim(TOKEN_EXPIRY, caller.expiresMs());
        claims.setClaim(TOKEN_KEY, caller.signingKey().fingerprint());
        claims.setExpirationTime(NumericDate.fromMilliseconds(
                Math.min(caller.expiresMs(), System.currentTimeMillis() + LIFE.toMillis())));
        JsonWebSignature signed = new JsonWebSignature();
        signed.setAlgorithmHeaderValue(AlgorithmIdentifiers.HMAC_SHA256);
        signed.setPayload(claims.toJson());
        signed.setKey(key);
        try {
            return signed.getCompactSerialization();
        } catch (JoseException e) {
            throw new IllegalStateException("Every JDK has HMAC-SHA256", e);
        }
    }

    Caller redeem(String ticket) {
        try {
            JwtClaims claims = new JwtConsumerBuilder()
                    .setVerificationKey(key)
                    .setRequireExpirationTime()
                    .setJwsAlgorithmConstraints(
                            AlgorithmConstraints.ConstraintType.PERMIT, AlgorithmIdentifiers.HMAC_SHA256)
                    .build()
                    .processToClaims(ticket);
            return new Caller(
                    claims.getSubject(),
                    Set.of(Objects.equals(claims.getClaimValue(OBSERVES_ONLY), true) ? Right.OBSERVE : Right.READ),
                    claims.getStringListClaimValue(SCOPES),
                    claims.getClaimValue(TOKEN_EXPIRY, Long.class),
                    new SigningKey(Objects.requireNonNullElse(claims.getStringClaimValue(TOKEN_KEY), ""), null));
        } catch (InvalidJwtException | MalformedClaimException e) {
            throw new RefusedException(
                    ErrorCode.UNAUTHENTICATED,
                    "The ticket has expired, or is not one; POST /api/v1/tickets gives another");
        }
    }
}
