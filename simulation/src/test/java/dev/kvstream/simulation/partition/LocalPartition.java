package dev.kvstream.simulation.partition;

import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.service.CloseableIterator;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.concurrent.Callable;
import java.util.stream.Stream;

/** A publisher, a replay service, history and a gateway's table, wired together. A restart replaces a part. */
public final class LocalPartition implements AutoCloseable {
    private final PartitionFiles files;
    private final PartitionSettings settings;
    private final ManualClock clock;
    private final LocalHistory history;
    private HashKey hashKey = PartitionSettings.HASH_KEY;
    private LocalPublisher publisher;
    private LocalReplay replay;
    private LocalGateway gateway;

    public LocalPartition(Path folder, Callable<HistoryStore> store, PartitionSettings settings, ManualClock clock)
            throws Exception {
        this.files = new PartitionFiles(folder);
        this.settings = settings;
        this.clock = clock;
        this.history = new LocalHistory(store, settings, clock);
        startPublisher();
        startReplay();
        restartGateway();
    }

    public LocalPublisher publisher() {
        return publisher;
    }

    public LocalReplay replay() {
        return replay;
    }

    public LocalHistory history() {
        return history;
    }

    public LocalGateway gateway() {
        return gateway;
    }

    /** Moves the clock, and runs the publisher's frequent timer, which may append a record that notes an overwrite. */
    public void pass(Duration time) {
        clock.advance(time);
        publisher.log().tick();
        publisher.heldLease().renew();
    }

    public void gatewayStep() {
        gateway.step(replay.cache());
    }

    /** Runs every part until the state, the gateway and history all have the whole log. History must be up. */
    public void settle() throws IOException {
        for (int round = 0; round < 10; round++) {
            replay.archiveStep();
            boolean folded = replay.foldAll();
            replay.cache().uploadStep();
            gatewayStep();
            long head = publisher.headSeqno();
            boolean saved =
                    history.info().getHeadSeqno() == head && replay.stats().getStateLag() == 0;
            if (folded && saved && gateway.isFollowing() && gateway.seqno() == head) {
                return;
            }
            pass(Duration.ofMillis(600));
        }
        throw new AssertionError(
                "The partition does not catch up with " + publisher.headSeqno() + ": " + replay.stats());
    }

    /** The state must have the whole log. */
    public List<SnapshotPart> snapshot() {
        List<SnapshotPart> parts = new ArrayList<>();
        try (CloseableIterator<SnapshotPart> snapshot =
                replay.cache().snapshot(SnapshotRequest.getDefaultInstance()).join()) {
            snapshot.forEachRemaining(parts::add);
        }
        return parts;
    }

    /** A clean stop writes the publisher's checkpoint, and a kill does not. */
    public void restartPublisher(boolean clean) throws Exception {
        if (clean) {
            publisher.log().close();
        }
        publisher.kill();
        startPublisher();
    }

    public void restartReplay() throws IOException {
        replay.kill();
        startReplay();
    }

    /** The replay service has this key from its next start on. */
    public void setHashKey(HashKey key) {
        hashKey = key;
    }

    public void restartGateway() {
        gateway = new LocalGateway(settings.gatewayEntries(), clock);
    }

    /** Deletes the partition's folder and starts a publisher on a new one. History must be up. */
    public void loseFolder(boolean replaySurvives) throws Exception {
        publisher.kill();
        try (Stream<Path> paths = Files.walk(files.directory())) {
            for (Path path : paths.sorted(Comparator.reverseOrder()).toList()) {
                Files.delete(path);
            }
        }
        startPublisher();
        if (replaySurvives) {
            replay.noticeRing();
        } else {
            restartReplay();
        }
    }

    @Override
    public void close() throws IOException {
        replay.kill();
        publisher.kill();
        history.close();
    }

    private void startPublisher() throws IOException {
        publisher = new LocalPublisher(files, RingGeometry.ofSize(settings.ringBytes()), history.channel(), true, clock)
                .awaitOwnership();
    }

    private void startReplay() {
        replay = new LocalReplay(files, settings.replayBudget(), hashKey, history.channel(), clock);
    }
}
