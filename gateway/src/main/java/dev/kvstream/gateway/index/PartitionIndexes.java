package dev.kvstream.gateway.index;

import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.GatewayStats;
import dev.kvstream.gateway.GatewayConfig;
import dev.kvstream.gateway.backend.Backend;
import io.quarkus.runtime.ShutdownEvent;
import io.quarkus.runtime.StartupEvent;
import io.quarkus.runtime.configuration.ConfigurationException;
import jakarta.enterprise.event.Observes;
import jakarta.enterprise.inject.Default;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Semaphore;
import java.util.concurrent.ThreadLocalRandom;
import org.eclipse.microprofile.health.HealthCheck;
import org.eclipse.microprofile.health.HealthCheckResponse;
import org.eclipse.microprofile.health.Readiness;

/** The partitions' tables. They are all that a gateway holds, and it loads them anew at each start. */
@Singleton
@Default
@Readiness
public final class PartitionIndexes implements HealthCheck {
    /** By partition. */
    final List<IndexFollower> followers;

    /** Without matching, the tables have only the streams' summaries. */
    final boolean matching;

    private final List<Thread> threads = new ArrayList<>();

    PartitionIndexes(Backend backend, GatewayConfig config) {
        long entries = config.indexEntries().orElse(Long.MAX_VALUE);
        if (entries < 0) {
            throw new ConfigurationException("kvstream.gateway.index-entries: must be 0 or more");
        }
        this.matching = entries > 0;
        IndexRequest.Builder request = IndexRequest.newBuilder()
                .setSummariesOnly(!matching)
                .setReader(ThreadLocalRandom.current().nextLong());
        if (matching && config.indexEntries().isPresent()) {
            request.setMaxEntries(Math.max(1, entries / backend.partitions().size()));
        }
        Semaphore rebuildTurn = new Semaphore(1, true);
        this.followers = backend.partitions().stream()
                .map(partition -> new IndexFollower(backend, partition, request.build(), rebuildTurn))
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

    /** The summary is empty for a stream of which the gateway knows nothing. */
    public StreamSummary summaryOf(int partition, String stream) {
        return of(partition).map(index -> index.stream(stream)).orElse(StreamSummary.getDefaultInstance());
    }

    /** Gives a table that follows its partition a moment to reach a seqno. It never fails. */
    public CompletableFuture<Boolean> await(int partition, long seqno, Duration limit) {
        IndexFollower follower = followers.get(partition);
        return follower.isFollowing() ? follower.await(seqno, limit) : CompletableFuture.completedFuture(false);
    }

    /** Of the manifest that the partition is known to have reached. */
    public long manifestUid(int partition) {
        return of(partition).map(index -> index.lastUpdate().getManifestUid()).orElse(0L);
    }

    public void addTo(GatewayStats.Builder stats) {
        followers.forEach(follower -> follower.addTo(stats));
    }

    /** Ready once each table is loaded, or its partition has been found unable to give one. It then stays ready. */
    @Override
    public HealthCheckResponse call() {
        return HealthCheckResponse.named("index")
                .status(followers.stream().allMatch(IndexFollower::hasStarted))
                .build();
    }

    private Optional<PartitionIndex> of(int partition) {
        return partition < followers.size()
                ? Optional.ofNullable(followers.get(partition).index())
                : Optional.empty();
    }
}
