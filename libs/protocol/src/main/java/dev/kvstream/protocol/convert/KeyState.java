package dev.kvstream.protocol.convert;

import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.Replica;
import java.util.List;

/**
 * What routers have been told of a Mooncake key.
 *
 * @param tiers a set of {@link #CPU} and {@link #STORAGE}; 0 for a key that they do not know
 */
public record KeyState(long blockHash, int tiers) {
    public static final int CPU = 1;
    public static final int STORAGE = 2;
    public static final KeyState UNKNOWN = new KeyState(0, 0);

    /** The state of a key after an event about it. An update cannot introduce a key: it has no tokens. */
    KeyState after(KvCacheEvent event) {
        if (event instanceof BlockStoreEvent store) {
            String name = store.info().blockHash();
            if (name.isEmpty() && tiers != 0) {
                return new KeyState(blockHash, tiersOf(store.replicas()));
            }
            return new KeyState(
                    TextHash.ofBlock(name.isEmpty() ? store.mooncakeKey() : name), tiersOf(store.replicas()));
        }
        return tiers == 0 ? UNKNOWN : new KeyState(blockHash, tiersOf(((BlockUpdateEvent) event).replicas()));
    }

    private static int tiersOf(List<Replica> replicas) {
        int tiers = 0;
        for (Replica replica : replicas) {
            tiers |= replica.type().equals("memory") ? CPU : STORAGE;
        }
        return tiers;
    }
}
