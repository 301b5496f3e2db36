package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import org.jspecify.annotations.Nullable;

/**
 * Where a feed takes up a publisher's numbers.
 *
 * @param next the first sequence wanted, for {@code CHOSEN} and {@code RESUMED}
 * @param fingerprint that of the batch before {@code next}, by which a restart of the publisher is recognised
 * @param unverified whether the last that an earlier feed told its sink was {@link FeedSink#onUnverified}
 * @param join the batch that was passed to that call
 */
public record FeedStart(
        Kind kind,
        long next,
        @Nullable Integer fingerprint,
        boolean unverified,
        @Nullable BatchFingerprint join) {
    /** How the start was arrived at. */
    public enum Kind {
        /** The publisher's first batch. */
        EARLIEST,
        /** The first live batch. */
        LATEST,
        /** A number that the publisher may not have reached yet. */
        CHOSEN,
        /** Where an earlier feed stopped. A publisher that is behind it has restarted. */
        RESUMED
    }

    public static final FeedStart EARLIEST = new FeedStart(Kind.EARLIEST, -1, null, false, null);
    public static final FeedStart LATEST = new FeedStart(Kind.LATEST, -1, null, false, null);

    public static FeedStart at(long sequence) {
        if (sequence < 0) {
            throw new IllegalArgumentException("Sequences start at 0, not " + sequence);
        }
        return new FeedStart(Kind.CHOSEN, sequence, null, false, null);
    }

    public static FeedStart resume(long next, @Nullable Integer fingerprint) {
        return new FeedStart(Kind.RESUMED, next, fingerprint, false, null);
    }

    public FeedStart asUnverified(@Nullable BatchFingerprint openJoin) {
        return new FeedStart(kind, next, fingerprint, true, openJoin);
    }

    /** A payload's CRC32C. Payloads hold their time, so two runs of an engine differ in it. */
    public static int fingerprintOf(byte[] payload) {
        return KvBatch.checksumOf(payload);
    }

    /** A fingerprint that was restored from history may be that of the batch without its tokens. */
    static boolean isFingerprintOf(byte[] payload, int fingerprint) {
        if (fingerprintOf(payload) == fingerprint) {
            return true;
        }
        try {
            byte[] redacted = TokenRedactor.redact(KvBatch.scan(payload));
            return redacted != null && fingerprintOf(redacted) == fingerprint;
        } catch (MalformedException noBatch) {
            return false;
        }
    }
}
