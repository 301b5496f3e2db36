package dev.kvstream.service;

import static java.nio.charset.StandardCharsets.UTF_8;

import io.quarkus.runtime.configuration.ConfigurationException;
import io.vertx.ext.web.Router;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.security.MessageDigest;
import java.util.Optional;
import org.eclipse.microprofile.config.inject.ConfigProperty;
import org.jspecify.annotations.Nullable;

/** The secret by which the services know one another. The gateway shows it, and the others ask for it. */
@Singleton
public final class ServiceToken {
    private static final int MIN_CHARS = 32;
    private static final int BEFORE_EVERY_ROUTE = -250;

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

    /** Whether a caller with that Authorization header is one of the services. */
    public boolean admits(@Nullable String authorization) {
        return secret.isEmpty()
                || (authorization != null
                        && MessageDigest.isEqual(
                                ("Bearer " + secret.get()).getBytes(UTF_8), authorization.getBytes(UTF_8)));
    }

    /** Health and metrics stay open, for the kubelet and Prometheus. */
    void guard(
            @Observes Router router,
            @ConfigProperty(name = ListenGuard.PUBLIC_DOOR, defaultValue = "false") boolean publicDoor) {
        if (secret.isEmpty() || publicDoor) {
            return;
        }
        router.route().order(BEFORE_EVERY_ROUTE).handler(context -> {
            String path = context.normalizedPath();
            boolean open = path.startsWith("/q/health") || path.equals("/q/metrics");
            if (open || admits(context.request().getHeader("Authorization"))) {
                context.next();
            } else {
                context.response()
                        .setStatusCode(401)
                        .putHeader("WWW-Authenticate", "Bearer")
                        .end();
            }
        });
    }
}
