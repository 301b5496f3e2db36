package dev.kvstream.protocol.batch;

import dev.kvstream.protocol.Limits;

/** Counts events into a batch for as long as it keeps the {@link Limits}, without which it could not be read. */
final class BatchBudget {
    private final int maxEvents;
    private int events;
    private long bytes = BatchWriter.OVERHEAD_BYTES;
    private long listed;

    BatchBudget(int maxEvents) {
        this.maxEvents = Math.min(maxEvents, Limits.MAX_BATCH_EVENTS);
    }

    /** Counts an event if it fits, and returns whether it does. The first one fits whatever its size. */
    boolean tryAdd(int eventBytes, int eventListed) {
        boolean tooLarge = bytes + eventBytes > Limits.MAX_PAYLOAD_BYTES || listed + eventListed > Limits.MAX_LISTED;
        if (events >= maxEvents || (events > 0 && tooLarge)) {
            return false;
        }
        events++;
        bytes += eventBytes;
        listed += eventListed;
        return true;
    }

    int events() {
        return events;
    }
}
