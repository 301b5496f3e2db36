package dev.kvstream.history.expiry;

import static org.assertj.core.api.Assertions.assertThat;
import static org.awaitility.Awaitility.await;

import dev.kvstream.testkit.FreePorts;
import io.quarkus.redis.datasource.RedisDataSource;
import io.quarkus.test.common.QuarkusTestResource;
import io.quarkus.test.common.QuarkusTestResourceLifecycleManager;
import io.quarkus.test.junit.QuarkusTest;
import jakarta.inject.Inject;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Map;
import java.util.UUID;
import org.junit.jupiter.api.Test;
import redis.embedded.RedisServer;

@QuarkusTest
@QuarkusTestResource(SweepLeaseTest.RealRedis.class)
class SweepLeaseTest {
    @Inject
    RedisDataSource redis;

    @Test
    void shouldLetOneReplicaSweepInEachPeriod() {
        SweepLease first = new SweepLease(redis);
        SweepLease second = new SweepLease(redis);

        await("the running service takes the lease")
                .atMost(Duration.ofSeconds(30))
                .until(() -> redis.key().del("kvstream:sweep-lease") == 1);

        assertThat(first.tryAcquire(Duration.ofHours(1))).isTrue();

        assertThat(second.tryAcquire(Duration.ofHours(1))).isFalse();
        assertThat(second.isRedisAvailable()).isTrue();
    }

    public static final class RealRedis implements QuarkusTestResourceLifecycleManager {
        private RedisServer server;

        @Override
        public Map<String, String> start() {
            int port = FreePorts.next();
            try {
                server = RedisServer.newRedisServer()
                        .bind("127.0.0.1")
                        .port(port)
                        .setting("save \"\"")
                        .build();
                server.start();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
            return Map.of(
                    "quarkus.redis.hosts",
                    "redis://127.0.0.1:" + port,
                    "quarkus.http.test-port",
                    "0",
                    "kvstream.history.sweep-interval",
                    "1h",
                    "kvstream.history.file",
                    "target/lease-test/" + UUID.randomUUID() + ".mv");
        }

        @Override
        public void stop() {
            try {
                server.stop();
            } catch (IOException e) {
                throw new UncheckedIOException(e);
            }
        }
    }
}
