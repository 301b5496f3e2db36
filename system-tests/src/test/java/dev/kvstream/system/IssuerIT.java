package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.sun.net.httpserver.HttpServer;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Service;
import dev.kvstream.system.support.Stack;
import dev.kvstream.testkit.FreePorts;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.net.http.HttpResponse;
import java.util.Map;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jose4j.jwk.EcJwkGenerator;
import org.jose4j.jwk.JsonWebKeySet;
import org.jose4j.jwk.PublicJsonWebKey;
import org.jose4j.jwk.RsaJwkGenerator;
import org.jose4j.jws.JsonWebSignature;
import org.jose4j.jwt.JwtClaims;
import org.jose4j.keys.EllipticCurves;
import org.jose4j.lang.JoseException;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** A gateway with only the documented settings for an issuer, before the shared stack's services. */
@ResourceLock(Stack.SHARED)
class IssuerIT {
    private volatile JsonWebKeySet published;

    @Test
    void shouldTakeANewKeyAndEndTheFollowsAndTicketsOfAWithdrawnOne() throws Exception {
        Stack stack = Stack.shared();
        stack.api().publish("issuer", Events.update("k")).json();
        PublicJsonWebKey old = RsaJwkGenerator.generateJwk(2048);
        PublicJsonWebKey fresh = EcJwkGenerator.generateJwk(EllipticCurves.P256);
        published = new JsonWebKeySet(old);
        HttpServer issuer = HttpServer.create(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0), 0);
        issuer.createContext("/keys", exchange -> {
            byte[] body = published.toJson().getBytes(UTF_8);
            exchange.sendResponseHeaders(200, body.length);
            exchange.getResponseBody().write(body);
            exchange.close();
        });
        issuer.start();
        int port = FreePorts.next();
        Map<String, String> settings = Map.of(
                "QUARKUS_HTTP_PORT", Integer.toString(port),
                "KVSTREAM_GATEWAY_PUBLISHER", stack.address("publisher-service"),
                "KVSTREAM_GATEWAY_REPLAY", stack.address("replay-service"),
                "KVSTREAM_GATEWAY_HISTORY", stack.address("history-service"),
                "KVSTREAM_ACCESS_SERVICE_TOKEN", "s".repeat(32),
                "MP_JWT_VERIFY_ISSUER", "issuer",
                "MP_JWT_VERIFY_PUBLICKEY_LOCATION",
                        "http://127.0.0.1:" + issuer.getAddress().getPort() + "/keys");
        try (Service gateway = new Service("gateway", settings)) {
            gateway.awaitLog("Listening on");
            Api api = new Api("http://127.0.0.1:" + port, tokenOf(old, "RS256"));
            eventually().until(() -> api.get("/api/v1/streams").status() == 200);
            Api browser = api.with("");
            String byTicket = "/api/v1/events?stream=issuer&ticket="
                    + api.post("/api/v1/tickets", "").json().get("ticket").asText();
            HttpResponse<Stream<String>> follow = browser.exchange(
                    browser.request(byTicket).header("Accept", "text/event-stream"),
                    HttpResponse.BodyHandlers.ofLines());
            assertThat(follow.statusCode()).isEqualTo(200);

            published = new JsonWebKeySet(fresh);
            Api renewed = api.with(tokenOf(fresh, "ES256"));

            eventually().until(() -> renewed.get("/api/v1/streams").status() == 200);
            assertThat(api.get("/api/v1/streams").problem(401)).contains("withdrawn");
            assertThat(browser.get(byTicket).problem(401)).contains("withdrawn");
            assertThat(follow.body().collect(Collectors.joining())).contains("withdrawn");
        } finally {
            issuer.stop(0);
        }
    }

    private static String tokenOf(PublicJsonWebKey key, String algorithm) throws JoseException {
        JwtClaims claims = new JwtClaims();
        claims.setIssuer("issuer");
        claims.setAudience("kvstream");
        claims.setSubject("ann");
        claims.setStringListClaim("groups", "read");
        claims.setIssuedAtToNow();
        claims.setExpirationTimeMinutesInTheFuture(600);
        JsonWebSignature signature = new JsonWebSignature();
        signature.setAlgorithmHeaderValue(algorithm);
        signature.setPayload(claims.toJson());
        signature.setKey(key.getPrivateKey());
        return signature.getCompactSerialization();
    }
}
