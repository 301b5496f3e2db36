package dev.kvstream.zmq.feed;

/** The memory that the feeds of one loop may spend, together, on live batches that wait for a repair. */
public final class HoldBudget {
    private final long limitBytes;
    private long usedBytes;

    public HoldBudget(long limitBytes) {
        this.limitBytes = limitBytes;
    }

    void add(long bytes) {
        usedBytes += bytes;
    }

    boolean isExceeded() {
        return usedBytes > limitBytes;
    }
}
