package dev.kvstream.index.state;

import dev.kvstream.protocol.MalformedException;
import java.io.IOException;
import java.io.UncheckedIOException;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessagePack;
import org.msgpack.core.MessageUnpacker;

/** Reads what {@link TokenHasher#hash} wrote for a batch, as the fold passes the batch's events. */
final class BatchHashes {
    private static final int END = Integer.MAX_VALUE;

    private final MessageUnpacker in;
    private final int packedBytes;
    private int nextEvent;
    private boolean cutShort;

    BatchHashes(byte[] packed) {
        this.in = MessagePack.newDefaultUnpacker(packed);
        this.packedBytes = packed.length;
        advance();
    }

    /** Returns a count that was read from stored hashes, or throws {@link MalformedException} if it is out of range. */
    static int atMost(int limit, int count) {
        if (count < 0 || count > limit) {
            throw new MalformedException("A batch's token hashes have the count " + count + ", which is out of range");
        }
        return count;
    }

    /** The {@link WithheldStore} of the event at an index, or null if it has none. Ask in ascending order. */
    byte @Nullable [] of(int event) {
        byte[] found = null;
        try {
            while (nextEvent <= event) {
                cutShort = in.tryUnpackNil();
                byte[] store = cutShort ? null : in.readPayload(atMost(packedBytes, in.unpackBinaryHeader()));
                found = nextEvent == event ? store : null;
                advance();
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return found;
    }

    /** Whether the event that was asked for last may have had tokens whose hashes were over the bound. */
    boolean isCutShort() {
        return cutShort;
    }

    private void advance() {
        try {
            nextEvent = in.hasNext() ? in.unpackInt() : END;
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
