package dev.kvstream.replay.cache;

import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CacheReport;
import dev.kvstream.api.internal.CacheSegment;
import dev.kvstream.api.internal.CacheTerms;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.StoredCache;
import dev.kvstream.index.state.TokenHasher;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.NoSuchFileException;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/**
 * Copies the folder's checkpoint to history once history has every record that it covers. The tokens of streams that hash
 * them stay in the folder, and history's copy has keyed hashes in their place. It is for one thread.
 */
final class CheckpointUploader {
    private final CacheDirectory directory;
    private final Checkpointer checkpointer;
    private final StateBudget budget;
    private final CacheHistoryClient history;
    private final TokenHasher hasher;

    /** It is held until history catches up with it. Under load, the newest checkpoint might always be ahead. */
    private @Nullable CacheManifest held;

    private volatile long savedSeqno;

    CheckpointUploader(
            CacheDirectory directory,
            Checkpointer checkpointer,
            StateBudget budget,
            CacheHistoryClient history,
            TokenHasher hasher) {
        this.directory = directory;
        this.checkpointer = checkpointer;
        this.budget = budget;
        this.history = history;
        this.hasher = hasher;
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
        CacheManifest.Builder copy = manifest.toBuilder().clearSegments();
        for (CacheSegment segment : manifest.getSegmentsList()) {
            Optional<CacheSegment> present = stored.getManifest().getSegmentsList().stream()
                    .filter(candidate -> isCopyOf(candidate, segment))
                    .findFirst();
            copy.addSegments(present.isPresent() ? present.get() : upload(segment, manifest.hasHashKeyId()));
        }
        PartitionInfo info = history.commit(copy.build(), stored.getGeneration());
        checkpointer.accept(terms.toBuilder()
                .setCheckpointGeneration(info.getCacheGeneration())
                .build());
        savedSeqno = info.getCacheSeqno();
    }

    private static boolean isCopyOf(CacheSegment stored, CacheSegment local) {
        return stored.equals(local)
                || (stored.getId() == local.getId()
                        && stored.hasOriginalCrc32C()
                        && stored.getOriginalCrc32C() == local.getCrc32C());
    }

    /** Returns the segment as history has it. */
    private CacheSegment upload(CacheSegment segment, boolean hashTokens) throws IOException {
        SegmentUpload upload = new SegmentUpload(history, segment.getId());
        try (InputStream in = directory.openSegment(segment)) {
            if (!hashTokens) {
                in.transferTo(upload);
                upload.finish();
                return segment;
            }
            hasher.copySegment(in, upload);
            return upload.finish().setOriginalCrc32C(segment.getCrc32C()).build();
        }
    }
}
