package dev.kvstream.replay.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.CacheCheckpoint;
import dev.kvstream.api.internal.CacheLimits;
import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CacheSegment;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.SavedCache;
import dev.kvstream.api.internal.StoredCache;
import dev.kvstream.api.internal.StreamCheckpoint;
import dev.kvstream.index.common.HashKey;
import dev.kvstream.index.state.CacheState;
import dev.kvstream.index.state.CheckpointReader;
import dev.kvstream.index.state.StreamSemantics;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.replay.view.LogView;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.ServiceException;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.NoSuchFileException;
import java.security.SecureRandom;
import org.jboss.logging.Logger;

/** Restores the state: from the folder's checkpoint if that is on the log, and otherwise from history's. */
final class CacheLoader {
    private static final Logger LOG = Logger.getLogger(CacheLoader.class);

    /** Fills a new state. */
    @FunctionalInterface
    private interface Filler {
        void fill(CacheState state) throws IOException;
    }

    private final CacheDirectory directory;
    private final Checkpointer checkpointer;
    private final CacheHistoryClient history;
    private final HashKey hashKey;
    private final HashKeyCheck keyCheck;

    /** The generation of a checkpoint in history that could not be read, and is not tried again. */
    private long damagedGeneration;

    CacheLoader(
            CacheDirectory directory,
            Checkpointer checkpointer,
            CacheHistoryClient history,
            HashKey hashKey,
            HashKeyCheck keyCheck) {
        this.directory = directory;
        this.checkpointer = checkpointer;
        this.history = history;
        this.hashKey = hashKey;
        this.keyCheck = keyCheck;
    }

    /** Fails while history is needed and down. */
    PartitionCache load(LogView view) throws IOException {
        checkpointer.startFrom(null, 0);
        try {
            CacheManifest local = directory.readManifest();
            if (local != null && view.epochs().contains(local.getPosition(), view.catchUp())) {
                return loadFromFolder(local);
            }
        } catch (DamagedCheckpointException | NoSuchFileException e) {
            LOG.warnf("The checkpoint of the cache state in the partition's folder cannot be used: %s", e);
        }
        directory.deleteCheckpoint();
        StoredCache stored;
        try {
            stored = history.load();
        } catch (ServiceException e) {
            if (view.ring().floorSeqno() > 1) {
                throw e;
            }
            // The ring still has the whole log.
            stored = StoredCache.getDefaultInstance();
        }
        return loadFromHistory(view, stored);
    }

    /** Whether history has a checkpoint past that seqno, behind which it may have deleted records. */
    boolean historyIsPast(long seqno) {
        StoredCache stored = history.load();
        return stored.getSeqno() > seqno && stored.getGeneration() != damagedGeneration;
    }

    /** Without a checkpoint that can be read, the fold starts from the log's beginning, and notices what has expired. */
    private PartitionCache loadFromHistory(LogView view, StoredCache stored) throws IOException {
        try {
            if (stored.hasManifest()) {
                download(stored.getManifest());
                return loadFromFolder(stored.getManifest());
            }
            if (stored.hasVersion1()) {
                return loadVersion1(view, stored.getVersion1());
            }
            if (stored.getGeneration() != 0) {
                throw new DamagedCheckpointException("its manifest cannot be read");
            }
        } catch (DamagedCheckpointException e) {
            LOG.errorf(
                    "History's checkpoint of the cache state is damaged, so the log is folded without it: %s",
                    e.getMessage());
            damagedGeneration = stored.getGeneration();
            directory.deleteCheckpoint();
        }
        return new PartitionCache(
                newState(state -> {}),
                PartitionCheckpoint.getDefaultInstance(),
                Position.getDefaultInstance(),
                CacheLimits.getDefaultInstance());
    }

    private PartitionCache loadFromFolder(CacheManifest manifest) throws IOException {
        requireLoadable(manifest);
        CacheState loaded = newState(state -> {
            CheckpointReader reader =
                    new CheckpointReader(state, manifest.getStreamTable().toByteArray());
            for (int i = manifest.getSegmentsCount() - 1; i >= 0; i--) {
                try (InputStream segment = directory.openSegment(manifest.getSegments(i))) {
                    reader.readSegment(segment);
                }
            }
            reader.finish();
        });
        keyCheck.onLoaded(manifest, loaded);
        checkpointer.startFrom(manifest, manifest.getPosition().getSeqno());
        return new PartitionCache(loaded, manifest.getLogState(), manifest.getPosition(), manifest.getLimits());
    }

    private void download(CacheManifest manifest) throws IOException {
        requireLoadable(manifest);
        for (CacheSegment segment : manifest.getSegmentsList()) {
            directory.requireRoom(segment.getBytes());
            directory.writeSegment(segment.getId(), out -> {
                for (long chunk = 0; chunk < CacheDirectory.chunksOf(segment); chunk++) {
                    readBlob("", segment.getId() + chunk).writeTo(out);
                }
            });
        }
        directory.writeManifest(manifest);
    }

    /** Version 1 has each stream's blocks as batches of store events. */
    private PartitionCache loadVersion1(LogView view, CacheCheckpoint checkpoint) throws IOException {
        CacheState loaded = newState(state -> {
            for (SavedCache saved : checkpoint.getStreamsList()) {
                foldVersion1(state, saved);
            }
            checkpoint.getState().getStreamsList().stream()
                    .filter(StreamCheckpoint::getStale)
                    .forEach(stream -> state.markStale(stream.getName()));
        });
        long seqno = checkpoint.getState().getSeqno();
        checkpointer.startFrom(null, seqno);
        return new PartitionCache(
                loaded, checkpoint.getState(), view.epochs().positionAt(seqno), CacheLimits.getDefaultInstance());
    }

    private void foldVersion1(CacheState state, SavedCache saved) throws IOException {
        CodedInputStream batches =
                readBlob(saved.getStream(), saved.getGeneration()).newCodedInput();
        try {
            while (!batches.isAtEnd()) {
                state.apply(saved.getStream(), KvBatch.scan(batches.readByteArray()), StreamSemantics.DEFAULT);
            }
        } catch (InvalidProtocolBufferException | MalformedException e) {
            throw new DamagedCheckpointException("the blocks of " + Names.quote(saved.getStream()) + " cannot be read");
        }
        state.restoreVersion1(
                saved.getStream(),
                EventFormat.ofId(saved.getFormat()),
                saved.hasRank() ? Long.valueOf(saved.getRank()) : null,
                saved.getEvicted());
    }

    private ByteString readBlob(String stream, long number) throws DamagedCheckpointException {
        try {
            return history.read(stream, number);
        } catch (ServiceException e) {
            if (e.code() == ErrorCode.NOT_FOUND) {
                throw new DamagedCheckpointException(Failures.describe(e));
            }
            throw e;
        }
    }

    private CacheState newState(Filler filler) throws IOException {
        CacheState state = new CacheState(directory.openScratch(), new SecureRandom().nextLong(), hashKey);
        try {
            filler.fill(state);
            return state;
        } catch (MalformedException e) {
            state.close();
            throw new DamagedCheckpointException(Failures.describe(e));
        } catch (IOException | RuntimeException e) {
            state.close();
            throw e;
        }
    }

    /** Neither fault is a reason to throw a checkpoint away. */
    private static void requireLoadable(CacheManifest manifest) {
        if (manifest.getVersion() != Checkpointer.VERSION
                && manifest.getVersion() != Checkpointer.VERSION_WITH_HASHES) {
            throw new IllegalStateException(
                    "The checkpoint of the cache state has format version " + manifest.getVersion()
                            + ", and this release reads versions up to " + Checkpointer.VERSION_WITH_HASHES);
        }
        if (manifest.getMemoryBytes() > Runtime.getRuntime().maxMemory() / 5 * 4) {
            throw new IllegalStateException(
                    "The checkpoint of the cache state needs " + (manifest.getMemoryBytes() >> 20)
                            + " MiB, which is over four fifths of the heap. Give the replay service more memory");
        }
    }
}
