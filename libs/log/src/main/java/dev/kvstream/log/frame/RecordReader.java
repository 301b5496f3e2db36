package dev.kvstream.log.frame;

import dev.kvstream.ring.Descriptor;
import dev.kvstream.ring.ReadResult;
import dev.kvstream.ring.Ring;
import dev.kvstream.ring.RingFormatException;
import dev.kvstream.ring.RingReader;
import java.util.Objects;
import java.util.concurrent.atomic.AtomicLong;
import org.jspecify.annotations.Nullable;

/**
 * Reads log records from a ring, for one thread. A record that is damaged is treated like one that was overwritten,
 * so that its readers turn to history for it.
 */
public final class RecordReader {
    private static final System.Logger LOG = System.getLogger(RecordReader.class.getName());
    private static final AtomicLong LAST_REPORTED = new AtomicLong();

    private final Ring ring;
    private final RingReader reader;
    private final Descriptor descriptor = new Descriptor();
    private String stream = "";

    public RecordReader(Ring ring) {
        this.ring = ring;
        this.reader = ring.newReader();
    }

    /** Moves to a committed record, and returns whether the ring still has it. No payload is touched. */
    public boolean moveTo(long seqno) {
        if (seqno < ring.floorSeqno()) {
            return false;
        }
        try {
            reader.seek(seqno);
            if (reader.tryNext(descriptor) != ReadResult.READY) {
                return false;
            }
            String name = descriptor.flowId() == 0 ? "" : ring.flowNames().nameAt(descriptor.flowId(), seqno);
            stream = Objects.requireNonNullElse(name, "");
            return name != null;
        } catch (RingFormatException damage) {
            report(seqno, damage);
            return false;
        }
    }

    public String stream() {
        return stream;
    }

    /** The present record's descriptor, until the next move. */
    public Descriptor descriptor() {
        return descriptor;
    }

    public RecordType type() {
        return RecordType.ofId(descriptor.type());
    }

    public boolean isBatch() {
        return descriptor.type() == RecordType.BATCH.id();
    }

    /** Whether the present record is a batch whose tokens history must not be given. */
    public boolean hashesTokens() {
        return (descriptor.flags() & FrameLayout.HASHES_TOKENS) != 0;
    }

    /** As {@link Frame#scopeId}. The scope is overwritten with the payload, so read it before the payload is copied. */
    public long scopeId() {
        return (descriptor.flags() & FrameLayout.HAS_SCOPE) == 0 ? Frame.NO_SCOPE : reader.tag(descriptor);
    }

    /** The present record without its payload. */
    public Frame outline() {
        return new Frame(descriptor, stream, scopeId(), Frame.NO_BYTES, Frame.NOT_ENCODED, 0, 0);
    }

    /** The present record whole, in an array of its own; null if its payload is gone. */
    public @Nullable Frame frame() {
        byte[] body = new byte[descriptor.length()];
        long scopeId = scopeId();
        try {
            return reader.copy(descriptor, body)
                    ? new Frame(descriptor, stream, scopeId, body, Frame.NOT_ENCODED, 0, body.length)
                    : null;
        } catch (RingFormatException damage) {
            report(descriptor.seqno(), damage);
            return null;
        }
    }

    /** Adds the present record to the buffer, and returns whether its payload was still there. */
    public boolean copyTo(FrameBuffer frames) {
        try {
            return frames.add(reader, descriptor, stream, scopeId());
        } catch (RingFormatException damage) {
            report(descriptor.seqno(), damage);
            return false;
        }
    }

    public @Nullable Frame read(long seqno) {
        return moveTo(seqno) ? frame() : null;
    }

    private static void report(long seqno, RingFormatException damage) {
        if (LAST_REPORTED.getAndSet(seqno) != seqno) {
            LOG.log(System.Logger.Level.ERROR, String.valueOf(damage.getMessage()));
        }
    }
}
