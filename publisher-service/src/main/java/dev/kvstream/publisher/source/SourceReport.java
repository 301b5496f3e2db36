package dev.kvstream.publisher.source;

import dev.kvstream.api.v1.SourceStatus;
import dev.kvstream.zmq.feed.FeedCounters;
import org.jspecify.annotations.Nullable;

/** How a stream's source stands. */
public record SourceReport(Phase phase, SourceStatus status) {
    /** What the source is doing, whatever the state of its stream. */
    public enum Phase {
        NEVER_CONNECTED,
        DISCONNECTED,
        CONNECTED,
        REPAIRING,
        DISCOVERING,
        /** Its socket could not be bound. */
        FAILED
    }

    static SourceReport of(Phase phase, FeedCounters counters, long unreadableEvents, boolean connected) {
        SourceStatus.Builder status = SourceStatus.newBuilder()
                .setConnected(connected)
                .setGaps(counters.gaps())
                .setLostBatches(counters.lostBatches())
                .setRepairedBatches(counters.repairedBatches())
                .setDuplicates(counters.duplicates())
                .setRestarts(counters.restarts())
                .setBadMessages(counters.badMessages())
                .setUnreadableEvents(unreadableEvents);
        if (counters.lastError() != null) {
            status.setLastError(counters.lastError());
        }
        return new SourceReport(phase, status.build());
    }

    static SourceReport of(Phase phase, @Nullable String error) {
        SourceStatus.Builder status = SourceStatus.newBuilder();
        return new SourceReport(phase, (error == null ? status : status.setLastError(error)).build());
    }
}
