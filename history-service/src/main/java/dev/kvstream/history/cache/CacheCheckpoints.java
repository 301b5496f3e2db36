package dev.kvstream.history.cache;

import com.google.protobuf.ByteString;
import com.google.protobuf.InvalidProtocolBufferException;
import com.google.protobuf.Parser;
import dev.kvstream.api.internal.CacheBlobPart;
import dev.kvstream.api.internal.CacheCheckpoint;
import dev.kvstream.api.internal.CacheChunk;
import dev.kvstream.api.internal.CacheChunkStored;
import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CommitCacheRequest;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ReadCacheBlobRequest;
import dev.kvstream.api.internal.SavedCache;
import dev.kvstream.api.internal.StoredCache;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.Optional;

/** Stores a partition's checkpoint as chunks and a manifest, and switches to it in one change of the partition's head. */
public final class CacheCheckpoints {
    private static final String MANIFEST = "cache-manifest";
    private static final String CHUNK = "cache-chunk";
    private static final String VERSION_1_INDEX = "caches";
    private static final String VERSION_1_PREFIX = "cache:";
    private static final int PART_BYTES = 16 << 20;

    private final HistoryStore store;
    private final Heads heads;

    public CacheCheckpoints(HistoryStore store) {
        this.store = store;
        this.heads = new Heads(store);
    }

    public CacheChunkStored put(CacheChunk chunk) {
        store.putBlob(chunk.getPartition(), CHUNK, chunk.getNumber(), chunk.getBytes());
        return CacheChunkStored.getDefaultInstance();
    }

    public PartitionInfo commit(CommitCacheRequest request) {
        int partition = request.getPartition();
        CacheManifest manifest = request.getManifest();
        long generation = manifest.getSegments(manifest.getSegmentsCount() - 1).getId();

        PartitionInfo after = heads.update(partition, info -> {
            if (info.getCacheGeneration() == generation) {
                return info;
            }
            requireSuccessor(info, request);
            store.putBlob(partition, MANIFEST, generation, manifest.toByteString());
            return info.toBuilder()
                    .setCacheSeqno(manifest.getPosition().getSeqno())
                    .setCacheGeneration(generation)
                    .setCacheVersion(manifest.getVersion())
                    .setReplacedCacheGeneration(
                            info.getCacheVersion() == 0 ? info.getCacheGeneration() : info.getReplacedCacheGeneration())
                    .build();
        });
        store.deleteBlobsBefore(partition, MANIFEST, generation);
        store.deleteBlobsBefore(partition, CHUNK, manifest.getSegments(0).getId());
        deleteVersion1(partition, after.getReplacedCacheGeneration());
        return after;
    }

    /** The answer has a generation and no checkpoint if the stored one is missing or damaged. */
    public StoredCache load(int partition) {
        PartitionInfo info = heads.get(partition);
        StoredCache.Builder stored = StoredCache.newBuilder()
                .setGeneration(info.getCacheGeneration())
                .setSeqno(info.getCacheSeqno());
        if (info.getCacheVersion() == 0) {
            parse(partition, VERSION_1_INDEX, info.getCacheGeneration(), CacheCheckpoint.parser())
                    .ifPresent(stored::setVersion1);
        } else {
            parse(partition, MANIFEST, info.getCacheGeneration(), CacheManifest.parser())
                    .ifPresent(stored::setManifest);
        }
        if (heads.get(partition).getCacheGeneration() != info.getCacheGeneration()) {
            throw new RefusedException(
                    ErrorCode.UNAVAILABLE, "The checkpoint was replaced while it was read; try again");
        }
        return stored.build();
    }

    public CacheBlobPart read(ReadCacheBlobRequest request) {
        String name = request.getStream().isEmpty() ? CHUNK : VERSION_1_PREFIX + request.getStream();
        ByteString blob = store.blob(request.getPartition(), name, request.getNumber())
                .orElseThrow(() -> new RefusedException(
                        ErrorCode.NOT_FOUND,
                        "History has no " + Names.quote(name) + " numbered " + request.getNumber()));
        int start = (int) Math.min(request.getOffset(), blob.size());
        int end = (int) Math.min((long) start + PART_BYTES, blob.size());
        return CacheBlobPart.newBuilder()
                .setBytes(blob.substring(start, end))
                .setMore(end < blob.size())
                .build();
    }

    private static void requireSuccessor(PartitionInfo info, CommitCacheRequest request) {
        Position position = request.getManifest().getPosition();
        if (info.getCacheGeneration() != request.getReplacedGeneration()
                || position.getSeqno() < info.getCacheSeqno()) {
            throw new RefusedException(ErrorCode.ABORTED, "Another checkpoint of the cache state came first");
        }
        if (!new FailoverLog(info.getEpochsList()).contains(position, info.getHeadSeqno())) {
            throw new RefusedException(
                    ErrorCode.ABORTED, "History does not have the log up to the checkpoint, at " + position.getSeqno());
        }
    }

    private void deleteVersion1(int partition, long generation) {
        parse(partition, VERSION_1_INDEX, generation, CacheCheckpoint.parser()).ifPresent(index -> {
            for (SavedCache saved : index.getStreamsList()) {
                store.deleteBlobsBefore(partition, VERSION_1_PREFIX + saved.getStream(), Long.MAX_VALUE);
            }
            store.deleteBlobsBefore(partition, VERSION_1_INDEX, Long.MAX_VALUE);
        });
    }

    private <T> Optional<T> parse(int partition, String name, long generation, Parser<T> parser) {
        Optional<ByteString> blob = generation == 0 ? Optional.empty() : store.blob(partition, name, generation);
        try {
            return blob.isEmpty() ? Optional.empty() : Optional.of(parser.parseFrom(blob.get()));
        } catch (InvalidProtocolBufferException damaged) {
            return Optional.empty();
        }
    }
}
