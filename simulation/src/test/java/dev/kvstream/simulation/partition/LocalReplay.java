package dev.kvstream.simulation.partition;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.v1.ReplayStats;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.replay.archive.Archiver;
import dev.kvstream.replay.archive.HistoryClient;
import dev.kvstream.replay.archive.StoredWaiters;
import dev.kvstream.replay.cache.CacheHistoryClient;
import dev.kvstream.replay.cache.CacheService;
import dev.kvstream.replay.follow.LogReader;
import dev.kvstream.replay.view.RingTailer;
import io.grpc.ManagedChannel;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.attribute.FileTime;

/** One run of the replay service. Each step is one turn of one of its threads. */
public final class LocalReplay {
    private final PartitionFiles files;
    private final ManualClock clock;
    private final RingTailer tailer;
    private final Archiver archiver;
    private final CacheService cache;
    private final LogReader reader;

    public LocalReplay(PartitionFiles files, StateSize budget, ManagedChannel channel, ManualClock clock) {
        this(files, budget, PartitionSettings.HASH_KEY, channel, clock);
    }

    public LocalReplay(PartitionFiles files, StateSize budget, HashKey key, ManagedChannel channel, ManualClock clock) {
        HistoryClient history = new HistoryClient(channel, 0);
        this.files = files;
        this.clock = clock;
        this.tailer = new RingTailer(files, clock);
        this.archiver = new Archiver(files, tailer, history, new StoredWaiters(), key, clock::nanoTime);
        this.reader = new LogReader(tailer, history, Runnable::run);
        this.cache = new CacheService(
                files, tailer, reader, new CacheHistoryClient(channel, 0), budget, key, Runnable::run, clock);
        noticeRing();
    }

    public CacheService cache() {
        return cache;
    }

    /** A page as a gateway is sent it. */
    public LogReadResponse read(LogReadRequest request) {
        return reader.readEncoded(request).join();
    }

    public void archiveStep() throws IOException {
        // The archiver knows a new checkpoint by its file's time, which the system's clock would otherwise decide.
        Files.setLastModifiedTime(files.checkpoint(), FileTime.from(clock.instant()));
        archiver.tryStep(tailer.view());
    }

    /** Folds until the state has the whole log or a step fails, and returns whether it has the whole log. */
    public boolean foldAll() {
        for (int step = 0; step < 100; step++) {
            CacheService.Progress progress = cache.foldStep();
            if (progress != CacheService.Progress.MORE_TO_DO) {
                return progress == CacheService.Progress.CAUGHT_UP;
            }
        }
        throw new AssertionError("The fold does not come to an end: " + stats());
    }

    public ReplayStats stats() {
        ReplayStats.Builder stats = ReplayStats.newBuilder();
        archiver.addTo(stats);
        cache.addTo(stats);
        return stats.build();
    }

    /** Does what the tailer's thread does when the ring has been replaced. */
    public void noticeRing() {
        tailer.freshView();
    }

    /** The service saves nothing when it stops, so a clean stop and {@code kill -9} leave the same files. */
    public void kill() throws IOException {
        cache.close();
    }
}
