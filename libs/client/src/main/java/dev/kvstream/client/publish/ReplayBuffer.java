package dev.kvstream.client.publish;

import static java.util.Objects.requireNonNull;

import dev.kvstream.zmq.live.QueueLimit;
import dev.kvstream.zmq.replay.ReplayBatch;
import dev.kvstream.zmq.replay.ReplayLog;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/** The newest batches of an embedded publisher, for its replay socket. It belongs to the sender's loop. */
final class ReplayBuffer implements ReplayLog {
    /** A page has its own copies of the arena's payloads, so this bounds what it adds to the heap at 1 MiB. */
    private static final int PAGE_BATCHES = 32;

    private final QueueLimit limit;
    private final byte[] topic;
    private final PayloadArena arena = new PayloadArena();
    private final Map<Long, PayloadArena.Slice> payloads = new HashMap<>();
    private long oldest;
    private long end;
    private long bytes;

    ReplayBuffer(QueueLimit limit, byte[] topic) {
        this.topic = topic;
        this.limit = limit;
    }

    /** The newest always stays: subscribers compare it to tell whether we have restarted. */
    void add(long sequence, byte[] payload) {
        payloads.put(sequence, arena.add(payload));
        end = sequence + 1;
        bytes += payload.length;
        while (payloads.size() > 1 && (payloads.size() > limit.messages() || bytes > limit.bytes())) {
            PayloadArena.Slice removed = requireNonNull(payloads.remove(oldest++));
            bytes -= removed.length;
            arena.release(removed);
        }
    }

    /** There is only one stream, whatever the request names. */
    @Override
    public Pages open(@Nullable String stream, long start) {
        long until = end;
        return new Pages() {
            private long next = start;

            @Override
            public CompletableFuture<List<ReplayBatch>> next() {
                List<ReplayBatch> page = new ArrayList<>();
                for (next = Math.max(next, oldest); next < until && page.size() < PAGE_BATCHES; next++) {
                    page.add(new ReplayBatch(
                            topic, next, requireNonNull(payloads.get(next)).toArray()));
                }
                return CompletableFuture.completedFuture(page);
            }
        };
    }
}
