package dev.kvstream.history;

import com.mongodb.ConnectionString;
import com.mongodb.MongoException;
import com.mongodb.client.MongoClient;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.history.store.mongo.MongoFailures;
import dev.kvstream.history.store.mongo.MongoStore;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.Settings;
import io.quarkus.redis.datasource.RedisDataSource;
import io.quarkus.runtime.configuration.ConfigurationException;
import jakarta.enterprise.inject.Instance;
import java.time.Duration;
import java.util.Objects;
import java.util.Optional;
import java.util.concurrent.Callable;
import java.util.concurrent.TimeUnit;
import org.eclipse.microprofile.config.Config;
import org.jspecify.annotations.Nullable;

/** Every setting of the service, read and checked, and the clients that they lead to. */
record HistorySetup(
        HistoryConfig config,
        Duration timeToLive,
        Callable<HistoryStore> opener,
        @Nullable RedisDataSource redis) {
    private static final String TTL_SETTING = "event.history.ttl.seconds";
    private static final long DEFAULT_TTL_SECONDS = 604_800;
    private static final long MAX_TTL_SECONDS = TimeUnit.DAYS.toSeconds(36_500);

    /** Throws {@link ConfigurationException}, with the setting's name, if one is wrong. */
    static HistorySetup read(
            HistoryConfig config, Config all, Instance<MongoClient> mongo, Instance<RedisDataSource> redis) {
        String ttl = all.getOptionalValue(TTL_SETTING, String.class).orElse(Long.toString(DEFAULT_TTL_SECONDS));
        long ttlSeconds = ttl.matches("\\d{1,18}") ? Long.parseLong(ttl) : 0;
        if (ttlSeconds < 1 || ttlSeconds > MAX_TTL_SECONDS) {
            throw new ConfigurationException(
                    "EVENT_HISTORY_TTL_SECONDS: must be from 1 to " + MAX_TTL_SECONDS + ", not " + Names.quote(ttl));
        }
        Settings.requirePositive("kvstream.history.sweep-interval", config.sweepInterval());
        Settings.requirePositive("kvstream.history.checkpoint-interval", config.checkpointInterval());
        Settings.requirePositive("kvstream.history.subscription-idle", config.subscriptionIdle());
        Settings.requirePositive("kvstream.history.subscriber-unused", config.subscriberUnused());
        config.stateSize()
                .ifPresent(size -> Settings.requirePositive("kvstream.history.state-size", size.asLongValue()));
        return new HistorySetup(
                config,
                Duration.ofSeconds(ttlSeconds),
                openerOf(config, all, mongo),
                all.getOptionalValue("quarkus.redis.hosts", String.class).isPresent() ? redis.get() : null);
    }

    /** The opener throws a {@link MongoException} only if another try may succeed. */
    private static Callable<HistoryStore> openerOf(HistoryConfig config, Config all, Instance<MongoClient> mongo) {
        Optional<String> uri = all.getOptionalValue("quarkus.mongodb.connection-string", String.class);
        if (uri.isEmpty()) {
            return () -> new EmbeddedStore(config.file());
        }
        MongoClient client = mongo.get();
        String database = Objects.requireNonNullElse(
                new ConnectionString(uri.get()).getDatabase(), all.getValue("quarkus.mongodb.database", String.class));
        return () -> {
            try {
                return new MongoStore(client, database);
            } catch (MongoException e) {
                throw MongoFailures.isRetryable(e, client.getClusterDescription())
                        ? e
                        : new IllegalStateException(
                                "MongoDB failed in a way that waiting cannot cure: " + e.getMessage(), e);
            }
        };
    }
}
