package dev.kvstream.history.store.mongo;

import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.log.manifest.Manifests;
import java.util.OptionalLong;
import org.bson.BsonValue;

/**
 * A document of {@code subscriber_state} that KernelCI wrote, and the search for its place among the migrated events.
 *
 * <p>KernelCI's counter is in Redis, and starts again if Redis loses it. A {@code last_event_id} can then name several
 * events, or none. It is taken to name the last one with that id that was stored before the subscriber's last use. Where
 * that leaves a doubt, an event counts as unacknowledged, so that it is repeated and not lost.
 */
final class KernelCiSubscriber {
    private final BsonValue documentId;
    private final SubscriptionState state;
    private final long lastUseMs;
    private OptionalLong acknowledgedEventMs = OptionalLong.empty();
    private OptionalLong position = OptionalLong.empty();

    KernelCiSubscriber(KernelCiFields fields, long nowMs) {
        long createdMs = fields.timeMs("created_at").orElse(nowMs);
        this.documentId = fields.id();
        this.lastUseMs = fields.timeMs("last_poll").orElse(createdMs);
        this.state = SubscriptionState.newBuilder()
                .setSubscriberId(fields.name("subscriber_id").orElseThrow(() -> fields.missing("subscriber_id")))
                .setChannel(fields.name("channel").orElseThrow(() -> fields.missing("channel")))
                .setUser(fields.text("user").orElseThrow(() -> fields.missing("user")))
                .setScope(Manifests.DEFAULT_NAME)
                .setPromiscuous(fields.flag("promiscuous"))
                .setAcknowledged(fields.sequenceId("last_event_id"))
                .setCreatedMs(createdMs)
                // The migration counts as a use, or the first clean-up could delete the subscriber before it returns.
                .setLastPollMs(nowMs)
                .build();
    }

    BsonValue documentId() {
        return documentId;
    }

    String subscriberId() {
        return state.getSubscriberId();
    }

    String channel() {
        return state.getChannel();
    }

    long lastEventId() {
        return state.getAcknowledged();
    }

    /** Notes an event, of any channel, whose sequence id is {@link #lastEventId}. They may come in any order. */
    void noteEventWithLastId(KernelCiEvent event) {
        if (event.timeMs() <= lastUseMs && event.timeMs() > acknowledgedEventMs.orElse(-1)) {
            acknowledgedEventMs = OptionalLong.of(event.timeMs());
        }
    }

    /** Whether the event was stored after the subscriber's last acknowledgement. */
    boolean isAfterLastUse(KernelCiEvent event) {
        return event.timeMs() > lastUseMs;
    }

    /** Whether the subscriber may have yet to see the event, in a database whose counter has started again. */
    boolean mayBeUnacknowledged(KernelCiEvent event) {
        long laterMs = acknowledgedEventMs.isPresent() ? event.timeMs() - acknowledgedEventMs.getAsLong() : 0;
        return isAfterLastUse(event)
                || laterMs > EventNumbering.MAX_DISORDER_MS
                || (laterMs >= -EventNumbering.MAX_DISORDER_MS && event.sequenceId() > lastEventId());
    }

    /** Makes the subscriber go on at that record, unless it has been given an earlier one. */
    void resumeAt(long seqno) {
        position = OptionalLong.of(position.orElse(seqno - 1));
    }

    /** The subscriber as kvstream keeps it, at the given position unless {@link #resumeAt} has set one. */
    SubscriptionState toState(long defaultPosition) {
        return state.toBuilder()
                .setAcknowledged(position.orElse(defaultPosition))
                .build();
    }
}
