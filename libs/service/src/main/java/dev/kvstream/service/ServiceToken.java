package dev.kvstream.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.grpc.Status;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.ext.web.Router;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.security.MessageDigest;
import java.util.Objects;
import java.util.Optional;
import org.eclipse.microprofile.config.inject.ConfigProperty;

/** The secret by which the services know one another. The gateway shows it, and the others ask for it. */
@Singleton
public final class ServiceToken {
    private static final int MIN_CHARS = 32;

    private final Optional<String> secret;

    ServiceToken(AccessConfig config) {
        this.secret = config.serviceToken().map(String::strip);
        if (secret.isPresent() && !secret.get().matches("[!-~]{" + MIN_CHARS + ",}")) {
            throw new ConfigurationException("kvstream.access.service-token: must be " + MIN_CHARS
                    + " or more printable ASCII characters, without spaces");
        }
    }

    public Optional<String> secret() {
        return secret;
    }

    /** Health and metrics stay open, for the kubelet and Prometheus. */
    void guard(
            @Observes Router router,
            @ConfigProperty(name = ListenGuard.PUBLIC_DOOR, defaultValue = "false") boolean publicDoor) {
        if (secret.isEmpty() || publicDoor) {
            return;
        }
        byte[] expected = ("Bearer " + secret.get()).getBytes(UTF_8);
        router.route().order(Denials.ROUTE_ORDER).handler(context -> {
            String path = context.normalizedPath();
            String given = Objects.requireNonNullElse(context.request().getHeader("Authorization"), "");
            boolean open =
                    !Denials.isGrpc(context.request()) && (path.startsWith("/q/health") || path.equals("/q/metrics"));
            if (open || MessageDigest.isEqual(expected, given.getBytes(UTF_8))) {
                context.next();
            } else if (Denials.isGrpc(context.request())) {
                Denials.endGrpc(
                        context.response(),
                        Status.UNAUTHENTICATED.withDescription("The service token is missing or wrong"));
            } else {
                context.response()
                        .setStatusCode(401)
                        .putHeader("WWW-Authenticate", "Bearer")
                        .end();
            }
        });
    }
}
