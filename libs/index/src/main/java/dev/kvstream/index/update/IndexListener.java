package dev.kvstream.index.update;

/** Receives the changes of what can be matched. An id is defined before it is used, and may be reused once it is removed. */
public interface IndexListener {
    /** Defines a cache, or replaces its definition. */
    void defineCache(CacheDefinition cache);

    /** Removes a cache and its holders, which hold nothing any more. */
    void removeCache(int cacheId);

    void defineHolder(Holder holder);

    /** The holder has one more block that ends the prefix with this key. */
    void add(int holderId, long prefixKey);

    /** Undoes one {@link #add}. */
    void remove(int holderId, long prefixKey);

    /** A hint that these keys are about to be added or removed. */
    default void prefetch(long[] prefixKeys, int count) {}
}
