package dev.kvstream.protocol.event;

/** Writes kvstream's own event types without msgpack-core. */
public final class BuiltInEvents {
    /** The event was not written, because its type is an application's own. */
    public static final int NOT_BUILT_IN = -2;

    /** The event was written, but holds values that only a scan of its bytes can accept or refuse. */
    public static final int NEEDS_SCAN = -1;

    private BuiltInEvents() {}

    /**
     * Writes what the event's {@code pack} would. If its Java types and values already show that readers understand
     * every field, it returns how many hashes and replicas the event lists.
     *
     * @return that count, {@link #NEEDS_SCAN} or {@link #NOT_BUILT_IN}
     */
    public static int write(KvCacheEvent event, PackWriter out) {
        if (event instanceof BlockStored stored) {
            stored.writeTo(out);
            return stored.extraKeys() == null ? stored.blockHashes().size() : NEEDS_SCAN;
        }
        if (event instanceof BlockRemoved removed) {
            removed.writeTo(out);
            return removed.blockHashes().size();
        }
        if (event instanceof BlockStoreEvent store) {
            store.writeTo(out);
            boolean inRange = store.info().blockSize() >>> Integer.SIZE == 0
                    && store.info().tokenIds().areSingleU32s();
            return inRange ? store.replicas().size() : NEEDS_SCAN;
        }
        if (event instanceof BlockUpdateEvent update) {
            update.writeTo(out);
            return update.replicas().size();
        }
        if (event instanceof AllBlocksCleared cleared) {
            cleared.writeTo(out);
            return 0;
        }
        if (event instanceof RemoveAllEvent removeAll) {
            removeAll.writeTo(out);
            return 0;
        }
        if (event instanceof ObjectEvent object) {
            object.writeTo(out);
            return NEEDS_SCAN;
        }
        return NOT_BUILT_IN;
    }
}
