package dev.kvstream.client.publish;

import java.util.Arrays;
import org.jspecify.annotations.Nullable;

/**
 * Keeps copies of payloads in slabs that it uses again. A replay buffer of ordinary arrays would outlive several collections, and
 * the application would pause while its collector copied them. Payloads must be released oldest first, on one thread.
 */
final class PayloadArena {
    /** Below the size at which G1 gives an array regions of its own. */
    private static final int SLAB_BYTES = 256 << 10;

    /** A larger payload is not copied, so that at most an eighth of a slab is wasted. */
    private static final int MAX_COPIED_BYTES = SLAB_BYTES / 8;

    private static final class Slab {
        final byte[] bytes;
        int payloads;

        Slab(byte[] bytes) {
            this.bytes = bytes;
        }
    }

    /** A payload that the arena keeps. */
    static final class Slice {
        final int length;

        private final Slab slab;
        private final int offset;

        private Slice(Slab slab, int offset, int length) {
            this.slab = slab;
            this.offset = offset;
            this.length = length;
        }

        /** Returns the payload in an array that stays as it is after the slice has been released. */
        byte[] toArray() {
            return length > MAX_COPIED_BYTES ? slab.bytes : Arrays.copyOfRange(slab.bytes, offset, offset + length);
        }
    }

    private @Nullable Slab current;
    private int used;
    private @Nullable Slab spare;

    /** The caller must not change the array afterwards. */
    Slice add(byte[] payload) {
        if (payload.length > MAX_COPIED_BYTES) {
            return new Slice(new Slab(payload), 0, payload.length);
        }
        if (current == null || payload.length > SLAB_BYTES - used) {
            current = spare == null ? new Slab(new byte[SLAB_BYTES]) : spare;
            spare = null;
            used = 0;
        }
        Slice slice = new Slice(current, used, payload.length);
        System.arraycopy(payload, 0, current.bytes, used, payload.length);
        current.payloads++;
        used += payload.length;
        return slice;
    }

    void release(Slice slice) {
        if (slice.length <= MAX_COPIED_BYTES && --slice.slab.payloads == 0 && !slice.slab.equals(current)) {
            spare = slice.slab;
        }
    }
}
