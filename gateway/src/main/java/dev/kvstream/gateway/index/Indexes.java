package dev.kvstream.gateway.index;

import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.gateway.Backend;
import dev.kvstream.gateway.GatewayConfig;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/** The partitions' indexes. They are all that a gateway holds, and it builds them anew at each start. */
@Singleton
@Default
@Readiness
public final class Indexes implements HealthCheck {
    /** By partition; none if the index is turned off. */
    final List<IndexFollower> followers;

    private final List<Thread> threads = new ArrayList<>();

    Indexes(Backend backend, GatewayConfig config) {
        if (config.indexEntries() < 0) {
            throw new ConfigurationException("kvstream.gateway.index-entries: must be 0 or more");
        }
        long each = config.indexEntries() / backend.partitions().size();
        this.followers = config.indexEntries() == 0
                ? List.of()
                : backend.partitions().stream()
                        .map(partition -> new IndexFollower(backend, partition, each))
                        .toList();
    }

    void start(@Observes StartupEvent event) {
        for (IndexFollower follower : followers) {
            Thread thread = new Thread(follower, "index-" + follower.partition);
            thread.setDaemon(true);
            thread.start();
            threads.add(thread);
        }
    }

    void stop(@Observes ShutdownEvent event) {
        threads.forEach(Thread::interrupt);
    }

    public Map<String, Long> blocksOf(int partition, String stream) {
        return of(partition).map(index -> index.blocksOf(stream)).orElse(Map.of());
    }

    /** Of the manifest that the partition is known to have reached. */
    public long manifestUid(int partition) {
        return of(partition).map(PartitionIndex::manifestUid).orElse(0L);
    }

    public void addTo(GatewayStats.Builder stats) {
        followers.forEach(follower -> follower.addTo(stats));
    }

    /** Ready once the indexes have caught up, leaving aside those of partitions that are down, if any is up. */
    @Override
    public HealthCheckResponse call() {
        boolean settled = followers.stream().allMatch(follower -> follower.index() != null || follower.isFailing());
        return HealthCheckResponse.named("index")
                .status(settled
                        && (followers.isEmpty() || followers.stream().anyMatch(follower -> follower.index() != null)))
                .build();
    }

    private Optional<PartitionIndex> of(int partition) {
        return partition < followers.size()
                ? Optional.ofNullable(followers.get(partition).index())
                : Optional.empty();
    }
}
