package dev.kvstream.gateway.memory;

import dev.kvstream.service.error.RefusedException;
import io.netty.buffer.ByteBuf;
import java.util.Arrays;
import java.util.function.Consumer;

/**
 * Collects one HTTP body or gRPC message in an array, within the {@link RequestMemory}. A large one reserves its whole
 * length first, so that it cannot be refused halfway. A small one reserves as its bytes come, so that headers alone take
 * little room. Any method may throw {@link RefusedException}, after which the caller must release the reservation. Only
 * one thread may use it.
 */
public final class Upload {
    private static final int UNKNOWN_LENGTH = -1;

    /** A small upload reserves at least this much, which covers its call's own objects and bounds the number of uploads. */
    private static final int MIN_RESERVED_BYTES = 8 << 10;
    /** The array grows to this many times what has arrived, and not at once to whatever length a caller announces. */
    private static final int GROWTH = 4;

    private final RequestMemory.Reservation reservation;
    private int length = UNKNOWN_LENGTH;
    private byte[] bytes = {};
    private int size;

    /** The listener is told if the upload times out or loses its room. It runs on any thread, and must only queue a task. */
    public Upload(RequestMemory memory, Consumer<RefusedException> onEnded) {
        this.reservation = memory.startUpload(onEnded);
    }

    /** Call it before the first bytes, with their number, or with -1 while that is not known. */
    public void expect(int announcedLength) {
        length = announcedLength;
        reserveFor(0);
    }

    /** Whether it has timed out or lost its room. */
    public boolean hasBeenEnded() {
        return reservation.hasBeenEnded();
    }

    public RequestMemory.Reservation reservation() {
        return reservation;
    }

    /** Takes that many of the chunk's bytes. */
    public void add(ByteBuf chunk, int count) {
        reservation.noteReceived(count);
        int needed = size + count;
        if (needed > bytes.length) {
            int capacity = length == UNKNOWN_LENGTH
                    ? Math.max(MIN_RESERVED_BYTES, Integer.highestOneBit(needed - 1) << 1)
                    : Math.min(length, Math.max(MIN_RESERVED_BYTES, GROWTH * needed));
            reserveFor(capacity);
            bytes = Arrays.copyOf(bytes, capacity);
        }
        chunk.readBytes(bytes, size, count);
        size = needed;
    }

    /** Returns the bytes. They stay reserved until the caller releases the reservation. */
    public byte[] finish() {
        reservation.finishUpload();
        return size == bytes.length ? bytes : Arrays.copyOf(bytes, size);
    }

    private void reserveFor(int capacity) {
        int reserved = length > RequestMemory.SMALL_BYTES ? length : Math.max(MIN_RESERVED_BYTES, capacity);
        reservation.resize(reserved, reserved > RequestMemory.SMALL_BYTES);
    }
}
