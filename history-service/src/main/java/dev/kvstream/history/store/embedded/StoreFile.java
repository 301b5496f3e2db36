package dev.kvstream.history.store.embedded;

import static java.util.Objects.requireNonNull;

import com.google.protobuf.MessageLite;
import dev.kvstream.history.store.HistoryStore;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.HexFormat;
import java.util.concurrent.locks.Lock;
import java.util.concurrent.locks.ReadWriteLock;
import java.util.concurrent.locks.ReentrantReadWriteLock;
import java.util.function.Supplier;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.MVStore;
import org.h2.mvstore.type.ByteArrayDataType;
import org.h2.mvstore.type.DataType;
import org.h2.mvstore.type.LongDataType;
import org.h2.mvstore.type.StringDataType;

/** One H2 MVStore file. A commit is atomic across its maps, and a lock keeps one from falling inside another call's changes. */
final class StoreFile {
    /**
     * The value of an entry that follows a large one. The store writes a whole page again when a key is added to it, so without
     * such an entry between them, each large value would be written once more with the next.
     */
    static final byte[] SEPARATOR = {};

    private static final int CACHE_MB = 32;
    private static final int COMPACT_BELOW_PERCENT = 60;
    private static final int COMPACT_BYTES = 8 << 20;

    private final MVStore store;
    private final ReadWriteLock lock = new ReentrantReadWriteLock();

    StoreFile(Path file) throws IOException {
        Files.createDirectories(requireNonNull(file.toAbsolutePath().getParent()));
        store = new MVStore.Builder()
                .fileName(file.toAbsolutePath().toString())
                .autoCommitDisabled()
                .autoCommitBufferSize(0)
                .cacheSize(CACHE_MB)
                .open();
        try {
            // Every commit is synced, so the space of older versions can be used again at once.
            store.setRetentionTime(0);
            if (store.getStoreVersion() != 0) {
                HistoryStore.requireKnownFormat(store.getStoreVersion());
            }
            store.setStoreVersion(HistoryStore.FORMAT_VERSION);
        } catch (RuntimeException e) {
            store.closeImmediately();
            throw e;
        }
    }

    MVMap<Long, byte[]> byNumber(String name) {
        return open(name, LongDataType.INSTANCE, ByteArrayDataType.INSTANCE);
    }

    MVMap<String, byte[]> byName(String name) {
        return open(name, StringDataType.INSTANCE, ByteArrayDataType.INSTANCE);
    }

    <K, V> MVMap<K, V> open(String name, DataType<K> keys, DataType<V> values) {
        return store.openMap(name, new MVMap.Builder<K, V>().keyType(keys).valueType(values));
    }

    <T> T reading(Supplier<T> work) {
        return locked(lock.readLock(), work);
    }

    <T> T writing(Supplier<T> work) {
        return locked(lock.writeLock(), work);
    }

    void look(Runnable work) {
        reading(() -> {
            work.run();
            return true;
        });
    }

    void change(Runnable work) {
        writing(() -> {
            work.run();
            return true;
        });
    }

    /** Call while writing. */
    void commit() {
        if (store.hasUnsavedChanges()) {
            store.commit();
            store.sync();
        }
    }

    void ping() {
        if (store.isClosed()) {
            throw new IllegalStateException("The embedded store is closed", store.getPanicException());
        }
    }

    void tidy() {
        change(() -> {
            commit();
            if (store.compact(COMPACT_BELOW_PERCENT, COMPACT_BYTES)) {
                commit();
            }
        });
    }

    void close() {
        change(store::close);
    }

    /** No name holds a NUL, so one name's keys are together, in order of number. */
    static String keyOf(String name, long number) {
        return name + '\0' + HexFormat.of().toHexDigits(number);
    }

    static byte[] withPrefix(long prefix, MessageLite message) {
        return ByteBuffer.allocate(Long.BYTES + message.getSerializedSize())
                .putLong(prefix)
                .put(message.toByteArray())
                .array();
    }

    static long prefixOf(byte[] bytes) {
        return ByteBuffer.wrap(bytes).getLong();
    }

    private static <T> T locked(Lock held, Supplier<T> work) {
        held.lock();
        try {
            return work.get();
        } finally {
            held.unlock();
        }
    }
}
