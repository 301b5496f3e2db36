package dev.kvstream.history.cache;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import com.google.protobuf.CodedInputStream;
import com.google.protobuf.CodedOutputStream;
import dev.kvstream.api.internal.CacheCheckpoint;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.SavedCache;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Messages;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.service.Refusals;
import io.grpc.Status;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.time.temporal.ChronoUnit;
import java.util.HashMap;
import java.util.Iterator;
import java.util.Map;

/** Saves and loads a partition's caches. Each stream is a blob, which is written again only if the stream has changed. */
final class CacheCheckpoints {
    private static final String INDEX = "caches";

    private final HistoryStore store;
    private final int partition;

    CacheCheckpoints(HistoryStore store, int partition) {
        this.store = store;
        this.partition = partition;
    }

    /** Empty if there has been none. */
    CacheCheckpoint index(PartitionInfo info) {
        return info.getCacheGeneration() == 0
                ? CacheCheckpoint.getDefaultInstance()
                : Messages.parse(CacheCheckpoint.parser(), blob(INDEX, info.getCacheGeneration()));
    }

    StreamCache load(SavedCache saved) {
        StreamCache cache = new StreamCache(saved);
        CodedInputStream batches = blob(nameOf(saved), saved.getGeneration()).newCodedInput();
        try {
            while (!batches.isAtEnd()) {
                cache.take(KvBatch.scan(batches.readByteArray()));
            }
        } catch (IOException e) {
            throw new IllegalStateException("The saved state of " + Names.quote(saved.getStream()) + " is damaged", e);
        }
        return cache;
    }

    /** Does nothing if another replica has saved as much, or saves meanwhile. */
    void save(PartitionCache.Cut cut) {
        Heads heads = new Heads(store);
        PartitionInfo info = heads.get(partition);
        if (cut.state().getSeqno() <= info.getCacheSeqno()) {
            return;
        }
        // By the clock, so that two replicas do not write into one another's blobs.
        long generation =
                Math.max(info.getCacheGeneration() + 1, ChronoUnit.MICROS.between(Instant.EPOCH, Instant.now()));
        Map<String, SavedCache> replaced = new HashMap<>();
        index(info).getStreamsList().forEach(saved -> replaced.put(saved.getStream(), saved));
        CacheCheckpoint.Builder index = CacheCheckpoint.newBuilder().setState(cut.state());
        for (StreamCache.Frozen stream : cut.streams()) {
            SavedCache old = replaced.get(stream.about().getStream());
            boolean unchanged = old != null && old.getSeqno() == stream.about().getSeqno();
            index.addStreams(
                    unchanged
                            ? requireNonNull(replaced.remove(stream.about().getStream()))
                            : write(stream, generation));
        }
        store.putBlob(partition, INDEX, generation, index.build().toByteString());
        PartitionInfo after = heads.update(
                partition,
                now -> now.getCacheGeneration() != info.getCacheGeneration()
                        ? now
                        : now.toBuilder()
                                .setCacheSeqno(cut.state().getSeqno())
                                .setCacheGeneration(generation)
                                .build());
        if (after.getCacheGeneration() == generation) {
            replaced.values().forEach(old -> store.deleteBlobsBefore(partition, nameOf(old), generation));
            store.deleteBlobsBefore(partition, INDEX, generation);
        }
    }

    private SavedCache write(StreamCache.Frozen stream, long generation) {
        ByteString.Output bytes = ByteString.newOutput();
        CodedOutputStream out = CodedOutputStream.newInstance(bytes);
        try {
            for (Iterator<byte[]> batches = new StateBatches(stream.state().events(), stream.about(), false);
                    batches.hasNext(); ) {
                out.writeByteArrayNoTag(batches.next());
            }
            out.flush();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        store.putBlob(partition, nameOf(stream.about()), generation, bytes.toByteString());
        return stream.about().toBuilder().setGeneration(generation).build();
    }

    private ByteString blob(String name, long generation) {
        return store.blob(partition, name, generation)
                .orElseThrow(() -> Refusals.refuse(
                        Status.UNAVAILABLE, "The saved state was replaced while it was read; try again"));
    }

    private static String nameOf(SavedCache saved) {
        return "cache:" + saved.getStream();
    }
}
