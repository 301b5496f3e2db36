package dev.kvstream.gateway.access;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.sun.net.httpserver.HttpServer;
import dev.kvstream.gateway.issuer.IssuerKeys;
import dev.kvstream.gateway.issuer.KeySource;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import io.smallrye.config.SmallRyeConfigBuilder;
import io.smallrye.jwt.algorithm.SignatureAlgorithm;
import io.smallrye.jwt.auth.principal.JWTAuthContextInfo;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.security.Key;
import java.time.Duration;
import java.util.Base64;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.atomic.AtomicInteger;
import org.assertj.core.api.ThrowableAssert.ThrowingCallable;
import org.jose4j.jwa.AlgorithmConstraints;
import org.jose4j.jwk.EcJwkGenerator;
import org.jose4j.jwk.JsonWebKeySet;
import org.jose4j.jwk.PublicJsonWebKey;
import org.jose4j.jwk.RsaJwkGenerator;
import org.jose4j.jws.JsonWebSignature;
import org.jose4j.jwt.JwtClaims;
import org.jose4j.keys.EllipticCurves;
import org.jose4j.keys.HmacKey;
import org.jose4j.lang.JoseException;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeAll;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** Tokens against a JWKS server on loopback. The test makes the fetches that the gateway's timer would. */
class BearerTokenVerifierTest {
    private static final String LOCATION = "mp.jwt.verify.publickey.location";

    private static PublicJsonWebKey rsa;
    private static PublicJsonWebKey ec;
    private static PublicJsonWebKey next;

    private final AtomicInteger fetches = new AtomicInteger();
    private final JWTAuthContextInfo settings = new JWTAuthContextInfo();
    private volatile String served;
    private volatile int status = 200;
    private HttpServer server;
    private long nowNanos;
    private IssuerKeys keys;
    private BearerTokenVerifier verifier;

    @BeforeAll
    static void makeKeys() throws JoseException {
        rsa = RsaJwkGenerator.generateJwk(2048);
        ec = EcJwkGenerator.generateJwk(EllipticCurves.P256);
        next = EcJwkGenerator.generateJwk(EllipticCurves.P256);
        Map.of("rsa", rsa, "ec", ec, "next", next).forEach((id, key) -> key.setKeyId(id));
    }

    @BeforeEach
    void startIssuer() throws IOException {
        server = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        server.createContext("/", exchange -> {
            fetches.incrementAndGet();
            byte[] body = served.getBytes(UTF_8);
            exchange.getResponseHeaders().add("Cache-Control", "max-age=86400");
            exchange.sendResponseHeaders(status, body.length);
            exchange.getResponseBody().write(body);
            exchange.close();
        });
        server.start();
        served = jwks(rsa, ec);
        settings.setIssuedBy("issuer");
        settings.setExpectedAudience(Set.of("kvstream"));
        settings.setSignatureAlgorithm(Set.of(SignatureAlgorithm.RS256, SignatureAlgorithm.ES256));
        useKeys(LOCATION, "http://127.0.0.1:" + server.getAddress().getPort() + "/keys");
    }

    @AfterEach
    void stopIssuer() {
        server.stop(0);
    }

    @Test
    void shouldEndARememberedTokenItsCallsAndItsTicketsAtTheFetchAfterItsKeyIsWithdrawn() throws JoseException {
        String token = tokenOf(rsa);
        Caller caller = check(token);
        Caller ticket = ticketOf(caller);
        Caller follower = verifier.checkTicket(ticket).join();
        follower.requireUnexpired();

        served = jwks(ec);
        pass(IssuerKeys.FETCH_INTERVAL);

        assertRefused(ErrorCode.UNAUTHENTICATED, () -> check(token));
        assertRefused(ErrorCode.UNAUTHENTICATED, caller::requireUnexpired);
        assertRefused(ErrorCode.UNAUTHENTICATED, follower::requireUnexpired);
        assertRefused(ErrorCode.UNAUTHENTICATED, verifier.checkTicket(ticket)::join);
        Caller other = check(tokenOf(ec));

        served = jwks();
        pass(IssuerKeys.FETCH_INTERVAL);
        assertRefused(ErrorCode.UNAUTHENTICATED, other::requireUnexpired);
    }

    @Test
    void shouldWithdrawAKeyWhoseIdIsGivenToAnother() throws JoseException {
        String token = tokenOf(ec);
        check(token);

        served = jwks(next).replace("\"next\"", "\"ec\"");
        pass(IssuerKeys.FETCH_INTERVAL);

        assertRefused(ErrorCode.UNAUTHENTICATED, () -> check(token));
        assertThat(check(sign(next.getPrivateKey(), "ES256", "ec")).user()).isEqualTo("ann");
    }

    @Test
    void shouldTakeANewKeyAtItsFirstUse() throws JoseException {
        served = jwks(ec, next);

        assertThat(check(tokenOf(next)).rights()).containsExactly(Right.READ);
        assertThat(fetches).hasValue(2);
    }

    @Test
    void shouldFetchOnceInFiveSecondsForAnyNumberOfUnknownKeys() throws JoseException {
        for (int i = 0; i < 100; i++) {
            String token = sign(next.getPrivateKey(), "ES256", "unknown-" + i);
            assertRefused(ErrorCode.UNAUTHENTICATED, () -> check(token));
            nowNanos += Duration.ofMillis(100).toNanos();
        }
        assertThat(fetches).as("one at the start, and two in ten seconds").hasValue(3);

        served = jwks(next);
        assertThat(check(tokenOf(next)).user()).isEqualTo("ann");
    }

    @Test
    void shouldKeepKnownKeysThroughAnOutageUntilItsLimit() throws JoseException {
        String token = tokenOf(ec);
        Caller caller = check(token);
        served = "<html>Sign in</html>";
        pass(Duration.ofMinutes(30));
        status = 500;
        pass(Duration.ofMinutes(29));

        assertThat(check(tokenOf(rsa)).user()).isEqualTo("ann");
        assertRefused(ErrorCode.UNAVAILABLE, () -> check(tokenOf(next)));

        pass(Duration.ofMinutes(1));
        assertRefused(ErrorCode.UNAVAILABLE, () -> check(token));
        assertRefused(ErrorCode.UNAVAILABLE, caller::requireUnexpired);

        status = 200;
        served = jwks(ec);
        pass(IssuerKeys.FETCH_INTERVAL);
        assertThat(check(token).user()).isEqualTo("ann");
    }

    @Test
    void shouldLetNoCallerWaitLongForAnIssuerThatHangs() {
        IssuerKeys hung = new IssuerKeys(() -> served, Duration.ZERO, neverRun -> {}, () -> nowNanos);
        CompletableFuture<Void> first = hung.fetchOnDemand();
        nowNanos += Duration.ofSeconds(6).toNanos();

        assertThat(first).isNotDone();
        assertThat(hung.fetchOnDemand()).isCompleted();
        assertThat(hung.refusal().code()).isEqualTo(ErrorCode.UNAVAILABLE);
    }

    @Test
    void shouldTakeEitherKindOfKeyInEveryFormAndReadAFileAgain(@TempDir Path folder) throws Exception {
        Path file = folder.resolve("key");
        for (PublicJsonWebKey key : List.of(rsa, ec)) {
            String token = tokenOf(key);
            String base64 = Base64.getMimeEncoder().encodeToString(key.getKey().getEncoded());
            for (String text : List.of(
                    "-----BEGIN PUBLIC KEY-----\n" + base64 + "\n-----END PUBLIC KEY-----\n",
                    base64,
                    key.toJson(),
                    jwks(next, key),
                    Base64.getUrlEncoder().encodeToString(jwks(key).getBytes(UTF_8)))) {
                useKeys("mp.jwt.verify.publickey", text);
                assertThat(check(token).user()).as(text).isEqualTo("ann");
                useKeys(LOCATION, Files.writeString(file, text).toString());
                assertThat(check(token).user()).as(text).isEqualTo("ann");
            }
            Files.writeString(file, jwks(next));
            pass(IssuerKeys.FETCH_INTERVAL);
            assertRefused(ErrorCode.UNAUTHENTICATED, () -> check(token));
        }
    }

    @Test
    void shouldFindTheKeyOfATokenWithoutAKeyId() throws JoseException {
        served = jwks(rsa, next, ec);
        pass(IssuerKeys.FETCH_INTERVAL);

        assertThat(check(sign(ec.getPrivateKey(), "ES256", null)).user()).isEqualTo("ann");
    }

    @Test
    void shouldRefuseOtherAlgorithmsAndClaimsWithoutAFetch() throws JoseException {
        for (String token : List.of(
                "no.token.here",
                sign(null, "none", "rsa"),
                sign(new HmacKey(rsa.getKey().getEncoded()), "HS256", "rsa"),
                sign(rsa.getPrivateKey(), "RS384", "rsa"),
                sign(next.getPrivateKey(), "ES256", "ec"))) {
            assertRefused(ErrorCode.UNAUTHENTICATED, () -> check(token));
        }
        settings.setSignatureAlgorithm(Set.of(SignatureAlgorithm.RS256));
        assertRefused(ErrorCode.UNAUTHENTICATED, () -> check(tokenOf(ec)));
        settings.setIssuedBy("another");
        assertRefused(ErrorCode.UNAUTHENTICATED, () -> check(tokenOf(rsa)));
        assertThat(fetches).hasValue(1);
    }

    private void useKeys(String setting, String value) {
        settings.setPublicKeyContent(value);
        KeySource source = KeySource.of(
                        settings,
                        new SmallRyeConfigBuilder()
                                .withDefaultValue(setting, value)
                                .build())
                .orElseThrow();
        keys = new IssuerKeys(source, Duration.ofHours(1), Runnable::run, () -> nowNanos);
        verifier = new BearerTokenVerifier(settings, keys, Runnable::run);
        keys.fetch();
    }

    private void pass(Duration time) {
        nowNanos += time.toNanos();
        keys.fetch();
    }

    private Caller check(String token) {
        return verifier.check(token).join();
    }

    /** As {@link TicketService} redeems one. */
    private static Caller ticketOf(Caller caller) {
        SigningKey key = new SigningKey(caller.signingKey().fingerprint(), null);
        return new Caller(caller.user(), caller.rights(), caller.scopes(), caller.expiresMs(), key);
    }

    private static void assertRefused(ErrorCode code, ThrowingCallable call) {
        assertThatThrownBy(call).extracting(Failures::codeOf).isEqualTo(code);
    }

    private static String jwks(PublicJsonWebKey... published) {
        return new JsonWebKeySet(published).toJson();
    }

    private static String tokenOf(PublicJsonWebKey key) throws JoseException {
        return sign(key.getPrivateKey(), key.getKeyType().equals("RSA") ? "RS256" : "ES256", key.getKeyId());
    }

    private static String sign(Key key, String algorithm, String keyId) throws JoseException {
        JwtClaims claims = new JwtClaims();
        claims.setIssuer("issuer");
        claims.setAudience("kvstream");
        claims.setSubject("ann");
        claims.setStringListClaim("groups", "read");
        claims.setIssuedAtToNow();
        claims.setExpirationTimeMinutesInTheFuture(600);
        JsonWebSignature signature = new JsonWebSignature();
        signature.setAlgorithmConstraints(AlgorithmConstraints.NO_CONSTRAINTS);
        signature.setAlgorithmHeaderValue(algorithm);
        if (keyId != null) {
            signature.setKeyIdHeaderValue(keyId);
        }
        signature.setPayload(claims.toJson());
        signature.setKey(key);
        return signature.getCompactSerialization();
    }
}
