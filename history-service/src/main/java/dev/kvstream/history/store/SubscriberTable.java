package dev.kvstream.history.store;

import dev.kvstream.api.internal.SubscriptionState;
import java.util.Optional;

/** Durable subscribers, by their ids. */
public interface SubscriberTable extends Table<SubscriptionState> {
    /** The subscriber that has had that subscription lately. */
    Optional<String> subscriberOf(long subscriptionId);

    long size();
}
