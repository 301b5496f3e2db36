package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.gateway.memory.MemoryLimits;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.service.ReadTurns;
import io.vertx.core.Vertx;
import jakarta.inject.Singleton;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;

/** Reads pages of records for every transport. */
@Singleton
public final class PageService {
    /** A page whose filter takes little ends after this many reads, with its cursor moved on. */
    private static final int MAX_READS = 256;

    private static final long TURN_CHECK_MS = 100;

    private final FollowService service;

    private final Quota building;
    private final ReadTurns turns;

    /** Pages take turns. Slow ones give up their turns, so the number that are being built has a bound of its own. */
    PageService(FollowService service, Vertx vertx) {
        int maxPages = (int) (MemoryLimits.shareBytes() / Page.MAX_BYTES);
        this.service = service;
        this.building = Quota.ofCount(maxPages, "pages that are being read");
        this.turns = new ReadTurns(maxPages / 4, service.memory::hasRoomToWrite, System::nanoTime);
        vertx.setPeriodic(TURN_CHECK_MS, timer -> turns.endSlowTurns());
    }

    public CompletableFuture<Page> read(Query query) {
        return service.largeRequests.holdDuring(
                FollowService.countedBytes(query), () -> turns.run(() -> building.holdDuring(1, () -> build(query))));
    }

    private CompletableFuture<Page> build(Query query) {
        ReadProgress progress = new ReadProgress(query);
        return service.starts
                .resolve(query)
                .thenCompose(starts -> query.request.getBefore().isEmpty()
                        ? new PageBuilder(progress, starts).fill()
                        : new BackwardPageReader(service, query).read(starts))
                .thenApply(page -> {
                    service.delivered(page.deliveries().size());
                    return page;
                });
    }

    /** Reads the partitions in turn, so that a busy one does not keep the others out for ever. */
    private final class PageBuilder {
        private final ReadProgress progress;
        private final List<Integer> unavailable;
        private final Queue<PartitionReader> behind = new ArrayDeque<>();
        private final List<Delivery> deliveries = new ArrayList<>();
        private long bytes;
        private int readCount;

        PageBuilder(ReadProgress progress, Gathered<ResolveResponse> starts) {
            this.progress = progress;
            this.unavailable = starts.unavailable();
            unavailable.forEach(progress::postpone);
            List<Item> manifests = new ArrayList<>();
            List<PartitionReader> readers = new ArrayList<>();
            starts.answers().forEach((partition, start) -> {
                PartitionReader reader = new PartitionReader(partition, progress, null, () -> Integer.MAX_VALUE);
                manifests.addAll(reader.start(start));
                readers.add(reader);
            });
            Collections.rotate(readers, ThreadLocalRandom.current().nextInt(readers.size()));
            behind.addAll(readers);
            manifests.forEach(manifest -> deliveries.add(new Delivery(manifest, progress.cursor())));
        }

        CompletableFuture<Page> fill() {
            if (behind.isEmpty() || progress.isFinished() || bytes >= Page.MAX_BYTES || readCount++ == MAX_READS) {
                return CompletableFuture.completedFuture(
                        new Page(deliveries, progress.cursor(), !behind.isEmpty(), unavailable));
            }
            PartitionReader reader = behind.remove();
            return service.read(reader.partition, reader.nextRead()).thenCompose(page -> {
                List<Delivery> taken = reader.advance(page);
                deliveries.addAll(taken);
                bytes += taken.isEmpty() ? 0 : page.bytes();
                if (page.response.hasReset() || reader.position().getSeqno() < page.response.getHeadSeqno()) {
                    behind.add(reader);
                }
                return fill();
            });
        }
    }
}
