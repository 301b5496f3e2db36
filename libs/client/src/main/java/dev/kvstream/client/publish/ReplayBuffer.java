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
    private static final int PAGE_BATCHES = 256;

    private final QueueLimit limit;
    private final Map<Long, ReplayBatch> batches = new HashMap<>();
    private long oldest;
    private long end;
    private long bytes;

    ReplayBuffer(QueueLimit limit) {
        this.limit = limit;
    }

    /** The newest always stays: subscribers compare it to tell whether we have restarted. */
    void add(ReplayBatch batch) {
        batches.put(batch.sequence(), batch);
        end = batch.sequence() + 1;
        bytes += batch.payload().length;
        while (batches.size() > 1 && (batches.size() > limit.messages() || bytes > limit.bytes())) {
            bytes -= requireNonNull(batches.remove(oldest++)).payload().length;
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
                    page.add(requireNonNull(batches.get(next)));
                }
                return CompletableFuture.completedFuture(page);
            }
        };
    }
}
