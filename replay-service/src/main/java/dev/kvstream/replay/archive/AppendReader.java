package dev.kvstream.replay.archive;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.FrameBuffer;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.replay.view.LogView;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.HashMap;
import java.util.HashSet;
import java.util.Map;
import java.util.Set;

/** Copies frames from the ring into appends, in buffers that it uses again. It belongs to the archiver's thread. */
final class AppendReader {
    private static final int APPEND_BYTES = 3 << 20;
    private static final int APPEND_RECORDS = 4096;
    private static final int MAX_KEPT_BYTES = 8 << 20;

    /** The request accounts for every seqno from its first to this last one, and its frames are in the buffer. */
    record Append(AppendRequest request, long lastSeqno, FrameBuffer frames) {}

    private final Deque<FrameBuffer> spare = new ArrayDeque<>();

    /** The next records, cut between commits, so that history has all of a publish and its key or none. */
    Append read(LogView view, long firstSeqno) {
        AppendRequest.Builder request =
                AppendRequest.newBuilder().setEpoch(view.ring().epoch()).setFirstSeqno(firstSeqno);
        FrameBuffer frames = spare.isEmpty() ? new FrameBuffer(0) : spare.pop();
        RecordReader reader = new RecordReader(view.ring());
        Set<String> streams = new HashSet<>();
        long head = view.catchUp();
        long last = firstSeqno - 1;
        int records = 0;
        int txnId = 0;
        while (last < head) {
            boolean present = reader.moveTo(last + 1);
            boolean full = frames.length() >= APPEND_BYTES || records >= APPEND_RECORDS;
            if (present && full && (txnId == 0 || reader.descriptor().txnId() != txnId)) {
                break;
            }
            if (present && reader.copyTo(frames)) {
                txnId = reader.descriptor().txnId();
                streams.add(reader.stream());
                records++;
                last++;
            } else if (records == 0) {
                last = Math.max(last + 1, view.ring().floorSeqno() - 1);
                request.setOverwrittenThrough(last);
            } else {
                break;
            }
        }
        request.setFrames(ByteStrings.of(frames)).putAllRetention(view.inspect(state -> retentionOf(streams, state)));
        return new Append(request.build(), last, frames);
    }

    /** Call once history has confirmed the append. */
    void recycle(Append append) {
        if (append.frames().capacity() <= MAX_KEPT_BYTES) {
            append.frames().clear();
            spare.push(append.frames());
        }
    }

    void freeBuffers() {
        spare.clear();
    }

    private static Map<String, Integer> retentionOf(Set<String> streams, PartitionState state) {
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
}
