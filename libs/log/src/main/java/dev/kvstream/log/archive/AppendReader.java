package dev.kvstream.log.archive;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuffer;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import dev.kvstream.ring.Ring;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;
import java.util.function.Function;

/**
 * Copies frames from the ring into appends, in buffers that it uses again. Every record reaches history this way, so this
 * is where the tokens of streams that hash them are withheld. It is for one thread.
 */
public final class AppendReader {
    private static final int APPEND_BYTES = 3 << 20;
    private static final int APPEND_RECORDS = 4096;
    private static final int MAX_KEPT_BYTES = 8 << 20;

    /** The bounds on token hashes, for one batch and for an append, which must stay within the size of a message. */
    private static final int MAX_HASH_BYTES = 8 << 20;

    private static final int MAX_BYTES_WITH_HASHES = 32 << 20;

    /** Makes the keyed hashes of a batch's tokens, in about that many bytes at most and never in none. */
    @FunctionalInterface
    public interface Hasher {
        byte[] hash(KvBatch batch, int maxBytes);
    }

    /** The request accounts for every seqno from its first to this last one, and its frames are in the buffer. */
    public record Append(AppendRequest request, long lastSeqno, FrameBuffer frames) {}

    private final Deque<FrameBuffer> spare = new ArrayDeque<>();
    private final Hasher hasher;

    public AppendReader(Hasher hasher) {
        this.hasher = hasher;
    }

    /**
     * The next records up to the head, cut between commits, so that history has all of a publish and its key or none.
     *
     * @param retention gives the {@link #retentionOf retention} of the records' streams
     */
    public Append read(Ring ring, long firstSeqno, long head, Function<Set<String>, Map<String, Integer>> retention) {
        AppendRequest.Builder request =
                AppendRequest.newBuilder().setEpoch(ring.epoch()).setFirstSeqno(firstSeqno);
        FrameBuffer frames = spare.isEmpty() ? new FrameBuffer(0) : spare.pop();
        RecordReader reader = new RecordReader(ring);
        Set<String> streams = new HashSet<>();

        long last = firstSeqno - 1;
        int records = 0;
        int txnId = 0;
        while (last < head) {
            boolean present = reader.moveTo(last + 1);
            boolean full = frames.length() >= APPEND_BYTES || records >= APPEND_RECORDS;
            if (present && full && (txnId == 0 || reader.descriptor().txnId() != txnId)) {
                break;
            }
            if (present && (reader.hashesTokens() ? copyWithheld(reader, frames) : reader.copyTo(frames))) {
                txnId = reader.descriptor().txnId();
                streams.add(reader.stream());
                records++;
                last++;
            } else if (records == 0) {
                last = Math.max(last + 1, ring.floorSeqno() - 1);
                request.setOverwrittenThrough(last);
            } else {
                break;
            }
        }
        request.setFrames(ByteStrings.of(frames)).putAllRetention(retention.apply(streams));
        return new Append(request.build(), last, frames);
    }

    /** Call once history has confirmed the append. */
    public void recycle(Append append) {
        if (append.frames().capacity() <= MAX_KEPT_BYTES) {
            append.frames().clear();
            spare.push(append.frames());
        }
    }

    public void freeBuffers() {
        spare.clear();
    }

    /** The {@code max_ttl}, in seconds, of each of the streams that has one. */
    public static Map<String, Integer> retentionOf(Set<String> streams, PartitionState state) {
        Map<String, Integer> retention = new HashMap<>();
        if (state.manifestSeqno() == 0) {
            return retention;
        }
        Map<String, Integer> byCollection = new HashMap<>();
        for (String stream : streams) {
            int seconds = byCollection.computeIfAbsent(
                    state.collectionOf(stream),
                    collection -> Manifests.find(state.manifest(), collection)
                            .map(ManifestCollection::getMaxTtl)
                            .orElse(0));
            if (seconds != 0) {
                retention.put(stream, seconds);
            }
        }
        return retention;
    }

    /** Returns whether the ring still had the batch. */
    private boolean copyWithheld(RecordReader reader, FrameBuffer frames) {
        Frame record = reader.frame();
        if (record != null) {
            int room = Math.min(MAX_HASH_BYTES, MAX_BYTES_WITH_HASHES - frames.length());
            frames.add(record.tokensWithheld() ? record : withhold(record, room));
        }
        return record != null;
    }

    private Frame withhold(Frame record, int maxHashBytes) {
        KvBatch batch = KvBatch.scan(record.payload());
        byte[] payload = TokenRedactor.redact(batch);
        return payload == null
                ? record
                : record.toBuilder()
                        .payload(payload)
                        .tokenHashes(hasher.hash(batch, maxHashBytes))
                        .build();
    }
}
