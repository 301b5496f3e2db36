package dev.kvstream.log;

import java.io.IOException;
import java.lang.invoke.MethodHandles;
import java.lang.invoke.VarHandle;
import java.nio.ByteOrder;
import java.nio.MappedByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.StandardOpenOption;
import java.security.SecureRandom;

/**
 * A small mapped file in which the publisher keeps its folder's part in the partition, and from which the replay service
 * learns it. Any thread may use it. Little-endian u64s:
 *
 * <pre>
 *  0 format version   8 the id under which the folder holds the lease   16 the term under which it last owned the log
 * 24 1 while its ring is a copy of another owner's log, or no longer the partition's
 * </pre>
 *
 * A folder without the file is an owner's.
 */
public final class RoleMark {
    private static final VarHandle LONGS = MethodHandles.byteBufferViewVarHandle(long[].class, ByteOrder.LITTLE_ENDIAN);
    private static final int BYTES = 32;
    private static final int VERSION = 1;
    private static final int HOLDER = 8;
    private static final int TERM = 16;
    private static final int STANDBY = 24;

    private final MappedByteBuffer fields;

    /** Maps the file, creating it if need be. */
    public RoleMark(PartitionFiles files) throws IOException {
        try (FileChannel channel = FileChannel.open(
                files.roleMark(), StandardOpenOption.CREATE, StandardOpenOption.READ, StandardOpenOption.WRITE)) {
            this.fields = channel.map(FileChannel.MapMode.READ_WRITE, 0, BYTES);
        }
        if (get(0) != 0 && get(0) != VERSION) {
            throw new IOException(
                    files.roleMark() + " has format version " + get(0) + ", and this release reads version " + VERSION);
        }
    }

    /** The folder's id, which it gets at the first call. Only the publisher may call it. */
    public synchronized long holder() {
        if (get(HOLDER) == 0) {
            set(0, VERSION);
            set(HOLDER, new SecureRandom().nextLong() | 1);
            fields.force();
        }
        return get(HOLDER);
    }

    /** 0 if the folder has never held the lease. */
    public long term() {
        return get(TERM);
    }

    public boolean isStandby() {
        return get(STANDBY) != 0;
    }

    /** Call once the ring is the partition's log, and before anything is appended to it. */
    public void becomeOwner(long term) {
        set(TERM, term);
        set(STANDBY, 0);
        fields.force();
    }

    /** Call before the lease is released, and before anything is copied into the ring. */
    public void becomeStandby() {
        set(STANDBY, 1);
        fields.force();
    }

    private long get(int offset) {
        return (long) LONGS.getAcquire(fields, offset);
    }

    private void set(int offset, long value) {
        LONGS.setRelease(fields, offset, value);
    }
}
