package dev.kvstream.ring;

import static java.util.Objects.requireNonNull;

import java.io.IOException;
import java.nio.channels.FileChannel;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.Set;
import java.util.concurrent.ConcurrentHashMap;

/**
 * The right to write a ring, which one holder on the host has at a time. It is a lock on a file beside the ring, so
 * that it holds while the ring itself is replaced, and ends with its process.
 */
public final class RingLock implements AutoCloseable {
    /** Closing any channel on a file drops all of this process's locks on it, so a second try must not open one. */
    private static final Set<Path> HELD = ConcurrentHashMap.newKeySet();

    /** A channel that is collected closes itself, and a writer need not keep its lock in a field. */
    private static final Set<RingLock> OPEN = ConcurrentHashMap.newKeySet();

    private final Path ringFile;
    private final FileChannel channel;

    private RingLock(Path ringFile, FileChannel channel) {
        this.ringFile = ringFile;
        this.channel = channel;
    }

    /** Takes the lock, or fails at once if another writer has it. The ring's folder must exist. */
    public static RingLock acquire(Path ring) throws IOException {
        Path file =
                requireNonNull(ring.toAbsolutePath().getParent()).toRealPath().resolve(ring.getFileName());
        if (!HELD.add(file)) {
            throw taken(file);
        }
        try {
            Path lockFile = file.resolveSibling(file.getFileName() + ".lock");
            FileChannel channel = FileChannel.open(lockFile, StandardOpenOption.CREATE, StandardOpenOption.WRITE);
            if (channel.tryLock() == null) {
                channel.close();
                throw taken(file);
            }
            RingLock lock = new RingLock(file, channel);
            OPEN.add(lock);
            return lock;
        } catch (IOException e) {
            HELD.remove(file);
            throw e;
        }
    }

    public Path ringFile() {
        return ringFile;
    }

    @Override
    public void close() throws IOException {
        if (OPEN.remove(this)) {
            channel.close();
            HELD.remove(ringFile);
        }
    }

    private static IOException taken(Path file) {
        return new IOException("Ring " + file + " already has a writer, and permits only one");
    }
}
