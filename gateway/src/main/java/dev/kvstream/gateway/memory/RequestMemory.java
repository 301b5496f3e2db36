package dev.kvstream.gateway.memory;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.time.Duration;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;
import java.util.function.LongSupplier;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;

/**
 * The one total for the HTTP bodies and gRPC messages that the gateway holds. A request reserves its bytes before they are
 * buffered, and is refused if there is no room. It does not wait, because the bytes of a waiting HTTP/2 stream would be
 * buffered all the same.
 *
 * <p>Large requests cannot use the reserve, which is for small ones. An upload, which is a request that has not arrived
 * in full, loses its room to any request once it has been behind its pace for three seconds. Its pace is the rate that
 * would fill its reservation in a minute, and at least the minimum rate. A small upload also loses
 * its room to another small request at any time. Uploads therefore never keep a small request out.
 */
public final class RequestMemory {
    /** A request of up to this size is small. */
    public static final int SMALL_BYTES = 1 << 20;

    static final int MIN_BYTES_PER_SECOND = 1024;

    private static final long SECOND_NANOS = TimeUnit.SECONDS.toNanos(1);
    /** This is longer than the pauses of a client that limits its rate, or of a busy gateway. */
    private static final long BEHIND_NANOS = 3 * SECOND_NANOS;

    private static final int PACE_SECONDS = 60;

    private final long maxLargeBytes;
    private final long maxBytes;
    private final Duration timeout;
    private final LongSupplier nanoClock;

    /** The first upload of each set is the one that has been behind its pace for longest. */
    private final Set<Reservation> smallUploads = new LinkedHashSet<>();

    private final Set<Reservation> largeUploads = new LinkedHashSet<>();
    private long usedBytes;
    private long largeBytes;
    private long uploadBytes;

    /** An upload ends once it is the timeout behind the minimum rate. Bytes that come early earn it no extra time. */
    public RequestMemory(long maxLargeBytes, long reserveBytes, Duration timeout, LongSupplier nanoClock) {
        this.maxLargeBytes = maxLargeBytes;
        this.maxBytes = maxLargeBytes + reserveBytes;
        this.timeout = timeout;
        this.nanoClock = nanoClock;
    }

    /** Reserves for a request that has arrived in full. Throws {@link RefusedException} if there is no room. */
    public synchronized Reservation reserve(long bytes) {
        Reservation reservation = new Reservation(refusal -> {});
        reservation.resize(bytes, bytes > SMALL_BYTES);
        return reservation;
    }

    /**
     * Starts an upload, which holds nothing yet.
     *
     * @param onEnded is told if the upload times out or loses its room. It runs under this object's lock, on any thread,
     *     so it must only queue a task
     */
    synchronized Reservation startUpload(Consumer<RefusedException> onEnded) {
        Reservation upload = new Reservation(onEnded);
        upload.uploading = true;
        upload.markOnTime(nanoClock.getAsLong());
        return upload;
    }

    /** Whether the requests that have arrived take half of the room. A caller that can be held back then should be. */
    public synchronized boolean isCrowded() {
        return usedBytes - uploadBytes > maxLargeBytes / 2;
    }

    public synchronized long usedBytes() {
        return usedBytes;
    }

    /** The most that one request can reserve. */
    public long maxLargeBytes() {
        return maxLargeBytes;
    }

    /** Ends the uploads that have timed out. Call it a few times a second. */
    public synchronized void endOverdue() {
        long now = nanoClock.getAsLong();
        List<Reservation> overdue = Stream.concat(smallUploads.stream(), largeUploads.stream())
                .filter(upload -> now - upload.coveredUntilNanos >= timeout.toNanos())
                .toList();
        overdue.forEach(upload -> upload.end(new RefusedException(
                ErrorCode.DEADLINE_EXCEEDED,
                "The request stalled, or came at less than " + MIN_BYTES_PER_SECOND + " bytes a second, for "
                        + timeout.toMillis() + " ms. Nothing was done; send it again")));
    }

    private void makeRoom(Reservation taker, long bytes, boolean large) {
        while (large && largeBytes - (taker.large ? taker.bytes : 0) + bytes > maxLargeBytes) {
            evict(ifBehind(firstOf(largeUploads, taker)));
        }
        while (usedBytes - taker.bytes + bytes > maxBytes) {
            Reservation largeUpload = ifBehind(firstOf(largeUploads, taker));
            Reservation smallUpload = firstOf(smallUploads, taker);
            evict(largeUpload != null ? largeUpload : large ? ifBehind(smallUpload) : smallUpload);
        }
    }

    private void evict(@Nullable Reservation upload) {
        if (upload == null) {
            throw new RefusedException(
                    ErrorCode.RESOURCE_EXHAUSTED,
                    "This gateway has its limit of " + (maxLargeBytes >> 20) + " MiB of requests in memory; try again");
        }
        upload.end(new RefusedException(
                ErrorCode.RESOURCE_EXHAUSTED,
                "This gateway needed the memory of this request, which was the slowest to arrive; try again"));
    }

    private @Nullable Reservation ifBehind(@Nullable Reservation upload) {
        return upload != null && nanoClock.getAsLong() - upload.onTimeNanos >= BEHIND_NANOS ? upload : null;
    }

    private static @Nullable Reservation firstOf(Set<Reservation> uploads, Reservation except) {
        return uploads.stream()
                .filter(upload -> !upload.equals(except))
                .findFirst()
                .orElse(null);
    }

    /** One request's share of the total. */
    public final class Reservation {
        private final Consumer<RefusedException> onEnded;
        private long bytes;
        private boolean large;
        private boolean uploading;
        private boolean released;
        private @Nullable RefusedException refusal;
        /** The bytes so far are enough for the minimum rate up to this time, which is never in the future. */
        private long coveredUntilNanos;
        /** The bytes so far are enough for the upload's pace up to this time, which is never in the future. */
        private long pacedUntilNanos;
        /** When the upload last kept up with its pace. */
        private long onTimeNanos;

        private Reservation(Consumer<RefusedException> onEnded) {
            this.onEnded = onEnded;
        }

        /**
         * Changes the amount, or does nothing once it has been released. Throws {@link RefusedException} if there is no
         * room, or if the upload has been ended.
         */
        public void resize(long newBytes, boolean isLarge) {
            synchronized (RequestMemory.this) {
                requireNotEnded();
                if (released) {
                    return;
                }
                makeRoom(this, newBytes, isLarge);
                if (uploading && isLarge != large) {
                    uploads().remove(this);
                    (isLarge ? largeUploads : smallUploads).add(this);
                }
                count(-bytes);
                bytes = newBytes;
                large = isLarge;
                count(bytes);
            }
        }

        /** Gives back all but that many bytes. */
        public void shrinkTo(long keptBytes) {
            synchronized (RequestMemory.this) {
                long kept = Math.min(bytes, keptBytes);
                count(kept - bytes);
                bytes = kept;
            }
        }

        /** It may be called more than once. */
        public void release() {
            synchronized (RequestMemory.this) {
                leaveUploads();
                count(-bytes);
                bytes = 0;
                released = true;
            }
        }

        void noteReceived(int count) {
            synchronized (RequestMemory.this) {
                long now = nanoClock.getAsLong();
                coveredUntilNanos =
                        now + Math.min(0, coveredUntilNanos - now + count * SECOND_NANOS / MIN_BYTES_PER_SECOND);
                pacedUntilNanos += count * SECOND_NANOS / Math.max(MIN_BYTES_PER_SECOND, bytes / PACE_SECONDS);
                if (uploading && pacedUntilNanos - now >= 0) {
                    markOnTime(now);
                }
            }
        }

        /** From now on it keeps its room until it is released. Throws {@link RefusedException} if it has been ended. */
        void finishUpload() {
            synchronized (RequestMemory.this) {
                requireNotEnded();
                leaveUploads();
            }
        }

        boolean hasBeenEnded() {
            synchronized (RequestMemory.this) {
                return refusal != null;
            }
        }

        private void markOnTime(long now) {
            coveredUntilNanos = now;
            pacedUntilNanos = now;
            onTimeNanos = now;
            uploads().remove(this);
            uploads().add(this);
        }

        private void leaveUploads() {
            if (uploading) {
                uploading = false;
                uploads().remove(this);
                uploadBytes -= bytes;
            }
        }

        private void end(RefusedException cause) {
            refusal = cause;
            release();
            onEnded.accept(cause);
        }

        private void requireNotEnded() {
            if (refusal != null) {
                throw refusal;
            }
        }

        private void count(long change) {
            usedBytes += change;
            largeBytes += large ? change : 0;
            uploadBytes += uploading ? change : 0;
        }

        private Set<Reservation> uploads() {
            return large ? largeUploads : smallUploads;
        }
    }
}
