package dev.kvstream.log.state;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.IdempotencyEntry;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** The results of recent publishes that had a key. A key lasts 24 hours, or until 100,000 newer ones have come. */
public final class IdempotencyKeys {
    static final int MAX_KEYS = 100_000;
    static final long LIFETIME_NANOS = TimeUnit.HOURS.toNanos(24);

    /** The entries are a list that only grows at its end, so that a snapshot is just a place in it and a length. */
    private static final class Node {
        final IdempotencyEntry entry;

        @Nullable
        Node next;

        Node(IdempotencyEntry entry) {
            this.entry = entry;
        }
    }

    private final Map<ByteString, IdempotencyEntry> entries = new HashMap<>();

    /** Just before the oldest entry. */
    private Node beforeOldest = new Node(IdempotencyEntry.getDefaultInstance());

    private Node newest = beforeOldest;
    private int count;

    public @Nullable IdempotencyEntry find(ByteString keyDigest, long nowNanos) {
        IdempotencyEntry entry = entries.get(keyDigest);
        return entry == null || hasLapsed(entry, nowNanos) ? null : entry;
    }

    void add(IdempotencyEntry entry) {
        entries.put(entry.getKeyDigest(), entry);
        newest.next = new Node(entry);
        newest = newest.next;
        count++;
        while (count > MAX_KEYS || hasLapsed(requireNonNull(beforeOldest.next).entry, entry.getTimeNanos())) {
            beforeOldest = requireNonNull(beforeOldest.next);
            entries.remove(beforeOldest.entry.getKeyDigest(), beforeOldest.entry);
            count--;
        }
    }

    /** The present entries, oldest first, for any thread to list later. */
    Supplier<List<IdempotencyEntry>> snapshot() {
        Node start = beforeOldest;
        int length = count;
        return () -> {
            List<IdempotencyEntry> listed = new ArrayList<>(length);
            for (Node node = start; listed.size() < length; listed.add(node.entry)) {
                node = requireNonNull(node.next);
            }
            return listed;
        };
    }

    private static boolean hasLapsed(IdempotencyEntry entry, long nowNanos) {
        return nowNanos - entry.getTimeNanos() > LIFETIME_NANOS;
    }
}
