package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.gateway.backend.Gathered;
import jakarta.inject.Singleton;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ThreadLocalRandom;

/** Paging, the same for every protocol. */
@Singleton
public final class Pages {
    /** A page whose filter takes little ends after this many reads, with its cursor moved on. */
    private static final int MAX_READS = 256;

    private final Reads reads;

    Pages(Reads reads) {
        this.reads = reads;
    }

    public CompletableFuture<Page> read(Query query) {
        return reads.starts
                .resolve(query)
                .thenCompose(starts -> query.request.getBefore().isEmpty()
                        ? new Filling(query, starts).fill()
                        : new EarlierPage(reads, query).read(starts))
                .thenApply(page -> {
                    reads.delivered(page.deliveries().size());
                    return page;
                });
    }

    /** Reads the partitions in turn, so that a busy one does not keep the others out for ever. */
    private final class Filling {
        private final Progress progress;
        private final List<Integer> unavailable;
        private final Queue<Lane> behind = new ArrayDeque<>();
        private final List<Delivery> deliveries = new ArrayList<>();
        private long bytes;
        private int readCount;

        Filling(Query query, Gathered<ResolveResponse> starts) {
            this.progress = new Progress(query);
            this.unavailable = starts.unavailable();
            List<Item> manifests = new ArrayList<>();
            List<Lane> lanes = new ArrayList<>();
            starts.answers().forEach((partition, start) -> {
                Lane lane = new Lane(partition, progress, null);
                manifests.addAll(lane.start(start));
                lanes.add(lane);
            });
            Collections.rotate(lanes, ThreadLocalRandom.current().nextInt(lanes.size()));
            behind.addAll(lanes);
            manifests.forEach(manifest -> deliveries.add(new Delivery(manifest, progress.cursor())));
        }

        CompletableFuture<Page> fill() {
            if (behind.isEmpty() || progress.isFinished() || bytes >= Page.MAX_BYTES || readCount++ == MAX_READS) {
                return CompletableFuture.completedFuture(
                        new Page(deliveries, progress.cursor(), !behind.isEmpty(), unavailable));
            }
            Lane lane = behind.remove();
            return reads.read(lane.partition, lane.nextRead()).thenCompose(stretch -> {
                List<Delivery> taken = lane.advance(stretch);
                deliveries.addAll(taken);
                bytes += taken.isEmpty() ? 0 : stretch.bytes();
                if (stretch.page.hasReset() || lane.position().getSeqno() < stretch.page.getHeadSeqno()) {
                    behind.add(lane);
                }
                return fill();
            });
        }
    }
}
