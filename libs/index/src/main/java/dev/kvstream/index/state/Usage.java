package dev.kvstream.index.state;

import org.jspecify.annotations.Nullable;

/** How much of the state some part of it takes. Each change is counted in the enclosing part too. */
final class Usage {
    /** A node's ints, and its share of an index's buckets. */
    static final int NODE_BYTES = 50;

    private static final long MAX_STREAM_LABEL_BYTES = 2 << 20;
    private static final long MAX_PARTITION_LABEL_BYTES = 48 << 20;

    private final @Nullable Usage whole;
    long nodes;
    long cells;

    /** One for a block in a tier of a group, and one for a Mooncake key. */
    long entries;

    /** What ranks, groups and placements take. No eviction frees them, so they have bounds of their own. */
    long labelBytes;

    Usage(@Nullable Usage whole) {
        this.whole = whole;
    }

    void add(int moreNodes, int moreCells, int moreEntries) {
        for (Usage part = this; part != null; part = part.whole) {
            part.nodes += moreNodes;
            part.cells += moreCells;
            part.entries += moreEntries;
        }
    }

    void addLabels(long bytes) {
        for (Usage part = this; part != null; part = part.whole) {
            part.labelBytes += bytes;
        }
    }

    boolean hasRoomForLabels(long bytes) {
        return whole == null
                ? labelBytes + bytes <= MAX_PARTITION_LABEL_BYTES
                : labelBytes + bytes <= MAX_STREAM_LABEL_BYTES && whole.hasRoomForLabels(bytes);
    }

    long memoryBytes() {
        return nodes * NODE_BYTES;
    }

    long fileBytes() {
        return cells * ContentFile.CELL_BYTES;
    }
}
