package dev.kvstream.ring;

import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteBuffer;
import java.nio.ByteOrder;
import java.nio.LongBuffer;

/** Ordered access to a little-endian u64 in shared memory. The orderings are explicit, for ARM's sake. */
final class Memory {
    private static final VarHandle LONGS = MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);

    private Memory() {}

    static long getAcquire(ByteBuffer buffer, int offset) {
        return (long) LONGS.getAcquire(buffer, offset);
    }

    static void putRelease(ByteBuffer buffer, int offset, long value) {
        LONGS.setRelease(buffer, offset, value);
    }

    /** For what every record touches. A fence and a plain load take a third of the instructions of a VarHandle. */
    static long getAcquire(LongBuffer words, int index) {
        long value = words.get(index);
        VarHandle.acquireFence();
        return value;
    }

    static void putRelease(LongBuffer words, int index, long value) {
        VarHandle.releaseFence();
        words.put(index, value);
    }
}
