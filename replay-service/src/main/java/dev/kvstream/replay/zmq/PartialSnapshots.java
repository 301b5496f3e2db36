package dev.kvstream.replay.zmq;

import java.util.HashSet;
import java.util.Set;

/**
 * The snapshots of one output that are under way or were cut off. A router that asks for one of their numbers may have
 * half of one, and the real batches on top of that would be wrong. Any thread may use it.
 */
final class PartialSnapshots {
    private final Set<Bootstrap> underWay = new HashSet<>();
    private long cutOffThrough;

    synchronized void begin(Bootstrap snapshot) {
        underWay.add(snapshot);
    }

    synchronized void end(Bootstrap snapshot, boolean whole) {
        if (underWay.remove(snapshot) && !whole) {
            cutOffThrough = Math.max(cutOffThrough, snapshot.endSequence());
        }
    }

    synchronized boolean mayHaveUsed(long sequence) {
        return sequence < cutOffThrough || underWay.stream().anyMatch(snapshot -> sequence < snapshot.endSequence());
    }
}
