package dev.kvstream.index.state;

/**
 * The size of a state, or a bound on it.
 *
 * @param entries one for a block in a tier of a group, and one for a Mooncake key
 */
public record StateSize(long memoryBytes, long fileBytes, long entries) {
    public static final StateSize UNBOUNDED = new StateSize(Long.MAX_VALUE, Long.MAX_VALUE, Long.MAX_VALUE);

    /** Blocks and Mooncake keys, with the removed blocks that are remembered for their descendants. */
    public long nodes() {
        return memoryBytes / Usage.NODE_BYTES;
    }

    public boolean exceeds(StateSize bound) {
        return memoryBytes > bound.memoryBytes || fileBytes > bound.fileBytes || entries > bound.entries;
    }
}
