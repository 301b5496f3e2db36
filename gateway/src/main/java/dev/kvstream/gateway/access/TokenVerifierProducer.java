package dev.kvstream.gateway.access;

import dev.kvstream.gateway.issuer.IssuerKeys;
import dev.kvstream.gateway.issuer.KeySource;
import dev.kvstream.service.ListenGuard;
import dev.kvstream.service.Workers;
import io.quarkus.arc.ClientProxy;
import io.quarkus.runtime.configuration.ConfigurationException;
import io.smallrye.jwt.auth.principal.JWTAuthContextInfo;
import jakarta.annotation.PreDestroy;
import jakarta.enterprise.inject.Produces;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Optional;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import org.eclipse.microprofile.config.Config;

/** Builds the verifier of tokens from the settings, and owns its threads, which start only once they have work. */
@Singleton
final class TokenVerifierProducer {
    private final ExecutorService workers = Workers.start("token-check", 2, 16_384);
    private final ScheduledExecutorService fetcher = Executors.newSingleThreadScheduledExecutor(task -> {
        Thread thread = new Thread(task, "token-keys");
        thread.setDaemon(true);
        return thread;
    });

    @Produces
    @Singleton
    BearerTokenVerifier verifier(JWTAuthContextInfo lazySettings, Config config) {
        if (!ListenGuard.checksTokens(config)) {
            return new BearerTokenVerifier(lazySettings, null, workers);
        }
        JWTAuthContextInfo settings;
        Optional<KeySource> source;
        try {
            settings = ClientProxy.unwrap(lazySettings);
            source = KeySource.of(settings, config);
        } catch (RuntimeException e) {
            throw new ConfigurationException("MP_JWT_VERIFY_PUBLICKEY_LOCATION: " + e.getMessage());
        }
        Duration outageLimit = Duration.ofMinutes(settings.getJwksRetainCacheOnErrorDuration());
        return new BearerTokenVerifier(
                settings, source.map(from -> startFetching(from, outageLimit)).orElse(null), workers);
    }

    private IssuerKeys startFetching(KeySource source, Duration outageLimit) {
        IssuerKeys keys = new IssuerKeys(source, outageLimit, fetcher, System::nanoTime);
        var unused = fetcher.scheduleWithFixedDelay(
                keys::fetch, 0, IssuerKeys.FETCH_INTERVAL.toMillis(), TimeUnit.MILLISECONDS);
        return keys;
    }

    @PreDestroy
    void close() {
        fetcher.shutdownNow();
        workers.shutdownNow();
    }
}
