package dev.kvstream.index.state;

import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.StoreEventInfo;
import java.util.List;
import java.util.function.Supplier;

/** Mooncake's keys, each as the store event that says all that is known of it. */
final class StoredKeys {
    private static final int OVERHEAD_BYTES = 200;

    final WeighedMap<String, BlockStoreEvent> keys = new WeighedMap<>(StoredKeys::bytesOf);

    /** A repeated store that adds nothing about the block leaves what the first one said. */
    void store(BlockStoreEvent event) {
        BlockStoreEvent old = keys.get(event.mooncakeKey());
        StoreEventInfo info = event.info();
        boolean sameBlock = old != null
                && (info.blockHash().isEmpty()
                        ? info.tokenIds().positions() == 0
                        : info.blockHash().equals(old.info().blockHash())
                                && old.info().tokenIds().positions() > 0);
        set(event.mooncakeKey(), event.replicas(), old != null && sameBlock ? old.info() : info);
    }

    void update(BlockUpdateEvent event) {
        BlockStoreEvent old = keys.get(event.mooncakeKey());
        set(event.mooncakeKey(), event.replicas(), old == null ? StoreEventInfo.NONE : old.info());
    }

    static void describe(List<BlockStoreEvent> unordered, List<Supplier<KvCacheEvent>> events) {
        ParentsFirst.sort(
                        unordered,
                        key -> key.info().blockHash().isEmpty()
                                ? null
                                : key.info().blockHash(),
                        key -> key.info().parentBlockHash())
                .forEach(key -> events.add(() -> key));
    }

    private void set(String key, List<Replica> replicas, StoreEventInfo info) {
        keys.set(key, replicas.isEmpty() ? null : new BlockStoreEvent(key, replicas, info));
    }

    private static long bytesOf(BlockStoreEvent key) {
        StoreEventInfo info = key.info();
        long bytes = OVERHEAD_BYTES
                + StreamState.bytesOf(key.mooncakeKey())
                + StreamState.bytesOf(info.modelName())
                + StreamState.bytesOf(info.blockHash())
                + StreamState.bytesOf(info.parentBlockHash())
                + (long) Long.BYTES * info.tokenIds().positions();
        for (Replica replica : key.replicas()) {
            bytes += StreamState.bytesOf(replica.type()) + StreamState.bytesOf(replica.location());
        }
        return bytes;
    }
}
