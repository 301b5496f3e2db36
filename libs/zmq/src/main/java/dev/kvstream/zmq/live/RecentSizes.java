package dev.kvstream.zmq.live;

/** The sizes of as many of the latest messages as fit a limit, in a ring that makes no object for a message. */
final class RecentSizes {
    private final QueueLimit limit;
    private int[] sizes = new int[16];
    private int oldest;
    private int count;
    private long bytes;

    RecentSizes(QueueLimit limit) {
        this.limit = limit;
    }

    /** Returns how many of the latest messages fit, counting this one. */
    int add(int size) {
        if (count == sizes.length) {
            grow();
        }
        sizes[(oldest + count++) & (sizes.length - 1)] = size;
        bytes += size;
        while (bytes > limit.bytes() || count > limit.messages()) {
            bytes -= sizes[oldest];
            oldest = (oldest + 1) & (sizes.length - 1);
            count--;
        }
        return count;
    }

    private void grow() {
        int[] larger = new int[2 * sizes.length];
        System.arraycopy(sizes, oldest, larger, 0, sizes.length - oldest);
        System.arraycopy(sizes, 0, larger, sizes.length - oldest, oldest);
        sizes = larger;
        oldest = 0;
    }
}
