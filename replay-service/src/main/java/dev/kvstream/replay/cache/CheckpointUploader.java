package dev.kvstream.replay.cache;

import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CacheReport;
import dev.kvstream.api.internal.CacheSegment;
import dev.kvstream.api.internal.CacheTerms;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.StoredCache;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.NoSuchFileException;
import org.jspecify.annotations.Nullable;

/** Copies the folder's checkpoint to history once history has every record that it covers. For one thread. */
final class CheckpointUploader {
    private final CacheDirectory directory;
    private final Checkpointer checkpointer;
    private final StateBudget budget;
    private final CacheHistoryClient history;

    /** It is held until history catches up with it. Under load, the newest checkpoint might always be ahead. */
    private @Nullable CacheManifest held;

    private volatile long savedSeqno;

    CheckpointUploader(
            CacheDirectory directory, Checkpointer checkpointer, StateBudget budget, CacheHistoryClient history) {
        this.directory = directory;
        this.checkpointer = checkpointer;
        this.budget = budget;
        this.history = history;
    }

    /** The last record that history's checkpoint is known to cover. Any thread may ask. */
    long savedSeqno() {
        return savedSeqno;
    }

    /** Reports the figures, takes history's terms, and uploads the segments that history lacks, unless it is a standby's. */
    void step(CacheReport.Builder figures) throws IOException {
        CacheTerms terms = history.report(figures);
        checkpointer.accept(terms);
        budget.announceMemory(terms.getMemoryBytes());
        savedSeqno = terms.getCheckpointSeqno();
        CacheManifest manifest = held != null && directory.hasSegmentsOf(held) ? held : checkpointer.current();
        held = null;
        if (manifest == null
                || figures.getStandby()
                || CacheDirectory.generationOf(manifest) == terms.getCheckpointGeneration()
                || manifest.getPosition().getSeqno() < terms.getCheckpointSeqno()) {
            return;
        }
        if (manifest.getPosition().getSeqno() > terms.getHeadSeqno()) {
            held = manifest;
            return;
        }
        try {
            upload(manifest, terms);
        } catch (NoSuchFileException replacedByANewBase) {
            // The next step takes the new one.
        } catch (DamagedCheckpointException e) {
            // Without its segments, the next checkpoint is a new base.
            directory.deleteCheckpoint();
            throw e;
        }
    }

    private void upload(CacheManifest manifest, CacheTerms terms) throws IOException {
        StoredCache stored = history.load();
        for (CacheSegment segment : manifest.getSegmentsList()) {
            if (!stored.getManifest().getSegmentsList().contains(segment)) {
                upload(segment);
            }
        }
        PartitionInfo info = history.commit(manifest, stored.getGeneration());
        checkpointer.accept(terms.toBuilder()
                .setCheckpointGeneration(info.getCacheGeneration())
                .build());
        savedSeqno = info.getCacheSeqno();
    }

    private void upload(CacheSegment segment) throws IOException {
        try (InputStream in = directory.openSegment(segment)) {
            for (long chunk = 0; chunk < CacheDirectory.chunksOf(segment); chunk++) {
                history.putChunk(segment.getId() + chunk, in.readNBytes(CacheDirectory.CHUNK_BYTES));
            }
        }
    }
}
