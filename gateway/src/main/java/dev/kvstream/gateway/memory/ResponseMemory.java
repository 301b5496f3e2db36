package dev.kvstream.gateway.memory;

import java.util.LinkedHashSet;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import java.util.function.LongSupplier;

/**
 * The totals for what is on its way to clients: the bytes that have been written and that their clients have not taken, and
 * the pages that followers have fetched and not written yet.
 *
 * <p>While the unsent bytes are at their limit, followers wait before they write, and the clients that have made no
 * progress for two seconds are cut off, longest stalled first. Other responses cannot wait, so at twice the limit the longest
 * stalled client is cut off at once. While the fetched pages are at their limit, no further reads start.
 */
public final class ResponseMemory {
    /** A write or a page of up to this size is neither counted nor held back. The number of followers bounds their sum. */
    public static final int UNCOUNTED_BYTES = 16 << 10;

    private static final long STALLED_NANOS = TimeUnit.SECONDS.toNanos(2);

    private final long maxUnsentBytes;
    private final long maxFetchedBytes;
    private final LongSupplier nanoClock;
    private final AtomicLong fetchedBytes = new AtomicLong();
    /** The write whose client has gone longest without progress is first. */
    private final Set<UnsentWrite> writes = new LinkedHashSet<>();

    private long unsentBytes;

    public ResponseMemory(long maxUnsentBytes, long maxFetchedBytes, LongSupplier nanoClock) {
        this.maxUnsentBytes = maxUnsentBytes;
        this.maxFetchedBytes = maxFetchedBytes;
        this.nanoClock = nanoClock;
    }

    public synchronized boolean hasRoomToWrite() {
        return unsentBytes < maxUnsentBytes;
    }

    public boolean hasRoomToFetch() {
        return fetchedBytes.get() < maxFetchedBytes;
    }

    /**
     * Pages that are read ahead may fill only half of the total. A stalled follower keeps its pages for any time, and must
     * not make the others wait.
     */
    public boolean hasRoomToReadAhead() {
        return fetchedBytes.get() < maxFetchedBytes / 2;
    }

    public FetchedPages openFetchedPages() {
        return new FetchedPages();
    }

    /** Call it a few times a second. It makes room for many writes at once, since each round takes two seconds. */
    public synchronized void cutOffStalled() {
        if (hasRoomToWrite()) {
            return;
        }
        long now = nanoClock.getAsLong();
        while (unsentBytes > maxUnsentBytes / 2 && now - oldest().progressNanos >= STALLED_NANOS) {
            oldest().cutOff();
        }
    }

    /** Counts a write until it is released. {@code cutOff} runs under this object's lock, so it must only queue a task. */
    synchronized UnsentWrite addUnsent(long bytes, Runnable cutOff) {
        while (unsentBytes >= 2 * maxUnsentBytes) {
            oldest().cutOff();
        }
        UnsentWrite write = new UnsentWrite(bytes, cutOff);
        writes.add(write);
        unsentBytes += bytes;
        return write;
    }

    private UnsentWrite oldest() {
        return writes.iterator().next();
    }

    final class UnsentWrite {
        private final long bytes;
        private final Runnable cutOffClient;
        private long progressNanos = nanoClock.getAsLong();

        private UnsentWrite(long bytes, Runnable cutOffClient) {
            this.bytes = bytes;
            this.cutOffClient = cutOffClient;
        }

        /** The client has taken a part of this write, or of one before it. */
        void noteProgress() {
            synchronized (ResponseMemory.this) {
                if (writes.remove(this)) {
                    progressNanos = nanoClock.getAsLong();
                    writes.add(this);
                }
            }
        }

        /** It may be called more than once. */
        void release() {
            synchronized (ResponseMemory.this) {
                unsentBytes -= writes.remove(this) ? bytes : 0;
            }
        }

        private void cutOff() {
            release();
            cutOffClient.run();
        }
    }

    /** The pages that one follower has fetched and not written yet. */
    public final class FetchedPages {
        private long bytes;
        private boolean closed;

        private FetchedPages() {}

        public void add(long pageBytes) {
            if (pageBytes > UNCOUNTED_BYTES) {
                change(pageBytes);
            }
        }

        /** Adds a page that was read ahead, or returns false if there is no room to keep it. */
        public boolean tryAddAhead(long pageBytes) {
            boolean fits = hasRoomToReadAhead();
            if (fits) {
                add(pageBytes);
            }
            return fits;
        }

        public void remove(long pageBytes) {
            if (pageBytes > UNCOUNTED_BYTES) {
                change(-pageBytes);
            }
        }

        /** Removes them all. Pages that arrive later are not counted. */
        public synchronized void close() {
            change(-bytes);
            closed = true;
        }

        private synchronized void change(long difference) {
            if (!closed) {
                bytes += difference;
                fetchedBytes.addAndGet(difference);
            }
        }
    }
}
