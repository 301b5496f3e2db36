package dev.kvstream.replay.cache;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.IndexRequest;
import dev.kvstream.api.internal.IndexUpdate;
import dev.kvstream.api.internal.StreamSummary;
import java.time.Clock;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.TimeUnit;
import java.util.function.Predicate;
import org.jspecify.annotations.Nullable;

/** The updates that some gateway has yet to apply, numbered in order. A gateway whose updates are gone starts from a dump. For any thread. */
final class IndexJournal {
    static final int MAX_BYTES = 32 << 20;

    private static final int RESPONSE_BYTES = 1 << 20;

    /** About what an update takes on the heap besides its encoded size, and what each summary in it does. */
    private static final int OVERHEAD_BYTES = 400;

    private static final int MAX_READERS = 1024;

    /** The first update that a gateway lacks, and when the gateway counts as gone unless it has asked again. */
    private record Reader(long nextUpdate, long expiresMs) {}

    private final Clock clock;
    private final NavigableMap<Long, IndexUpdate> entries = new TreeMap<>();
    private final Map<Long, Reader> readers = new HashMap<>();
    private final Set<Runnable> waiters = ConcurrentHashMap.newKeySet();
    private long bytes;

    /** The newest update without its changes; null while there is no state. */
    private @Nullable IndexUpdate end;

    private long next;

    IndexJournal(Clock clock) {
        this.clock = clock;
    }

    /** Adds an update. One that is expired, or has another seed, cannot follow those before it. */
    void append(IndexUpdate.Builder update) {
        synchronized (this) {
            update.setNextUpdate(++next);
            if (end == null || update.getExpired() || update.getSeed() != end.getSeed()) {
                forget();
            } else {
                IndexUpdate entry = update.build();
                entries.put(next - 1, entry);
                bytes += bytesOf(entry);
            }
            end = update.clearExpired().clearChanges().clearStreams().build();
            trim();
        }
        waiters.forEach(Runnable::run);
    }

    /** Notes that the state has been thrown away. */
    void reset() {
        synchronized (this) {
            forget();
            end = null;
        }
        waiters.forEach(Runnable::run);
    }

    synchronized @Nullable IndexUpdate end() {
        return end;
    }

    /** Completes with true once the newest update passes the test or changes, and with false when the time is up. */
    CompletableFuture<Boolean> await(Predicate<@Nullable IndexUpdate> done, long timeoutMs) {
        CompletableFuture<Boolean> waiter = new CompletableFuture<>();
        Runnable wake = () -> waiter.complete(true);
        waiters.add(wake);
        var unused = waiter.whenComplete((changed, failure) -> waiters.remove(wake));
        boolean satisfied = done.test(end());
        if (satisfied || timeoutMs <= 0) {
            waiter.complete(satisfied);
        }
        return waiter.completeOnTimeout(false, timeoutMs, TimeUnit.MILLISECONDS);
    }

    /** Notes that a gateway needs the updates from that one on, and no earlier ones, if it asks within that time. */
    synchronized void keepFrom(long reader, long nextUpdate, long withinMs) {
        if (readers.size() < MAX_READERS || readers.containsKey(reader)) {
            readers.put(reader, new Reader(nextUpdate, clock.millis() + withinMs));
        }
        trim();
    }

    /** The updates that follow the request's, joined into one of a bounded size. */
    synchronized IndexUpdate.Builder read(IndexRequest request) {
        long first = request.getNextUpdate();
        if (end == null || end.getSeed() != request.getSeed() || (first != next && !entries.containsKey(first))) {
            return IndexUpdate.newBuilder().setExpired(true);
        }
        List<ByteString> changes = new ArrayList<>();
        Map<String, StreamSummary> summaries = new LinkedHashMap<>();
        IndexUpdate last = end;
        long taken = 0;
        for (Iterator<IndexUpdate> later = entries.tailMap(first).values().iterator();
                later.hasNext() && taken < RESPONSE_BYTES; ) {
            last = later.next();
            last.getStreamsList().forEach(summary -> summaries.put(summary.getStream(), summary));
            if (!request.getSummariesOnly()) {
                changes.addAll(last.getChangesList());
                taken += last.getSerializedSize();
            }
        }
        return last.toBuilder()
                .clearChanges()
                .addAllChanges(changes)
                .clearStreams()
                .addAllStreams(summaries.values());
    }

    private void trim() {
        long now = clock.millis();
        readers.values().removeIf(reader -> now > reader.expiresMs());
        long needed = next;
        for (Reader reader : readers.values()) {
            needed = Math.min(needed, reader.nextUpdate());
        }
        while (!entries.isEmpty() && (bytes > MAX_BYTES || entries.firstKey() < needed)) {
            bytes -= bytesOf(entries.pollFirstEntry().getValue());
        }
    }

    private static long bytesOf(IndexUpdate update) {
        return update.getSerializedSize() + OVERHEAD_BYTES * (1L + update.getStreamsCount());
    }

    private void forget() {
        entries.clear();
        readers.clear();
        bytes = 0;
    }
}
