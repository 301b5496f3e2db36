package dev.kvstream.log.state;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.IdempotencyEntry;
import java.util.Collection;
import java.util.Iterator;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.concurrent.TimeUnit;
import org.jspecify.annotations.Nullable;

/** The results of recent publishes that had a key. A key lasts 24 hours, or until 100,000 newer ones have come. */
public final class IdempotencyKeys {
    static final int MAX_KEYS = 100_000;
    static final long LIFETIME_NANOS = TimeUnit.HOURS.toNanos(24);

    private final Map<ByteString, IdempotencyEntry> entries = new LinkedHashMap<>();

    public @Nullable IdempotencyEntry find(ByteString keyDigest, long nowNanos) {
        IdempotencyEntry entry = entries.get(keyDigest);
        return entry == null || hasLapsed(entry, nowNanos) ? null : entry;
    }

    void add(IdempotencyEntry entry) {
        entries.remove(entry.getKeyDigest());
        entries.put(entry.getKeyDigest(), entry);
        Iterator<IdempotencyEntry> oldest = entries.values().iterator();
        while (hasLapsed(oldest.next(), entry.getTimeNanos()) || entries.size() > MAX_KEYS) {
            oldest.remove();
        }
    }

    Collection<IdempotencyEntry> all() {
        return entries.values();
    }

    private static boolean hasLapsed(IdempotencyEntry entry, long nowNanos) {
        return nowNanos - entry.getTimeNanos() > LIFETIME_NANOS;
    }
}
