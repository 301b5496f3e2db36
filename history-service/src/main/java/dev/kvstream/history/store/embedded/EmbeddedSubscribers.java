package dev.kvstream.history.store.embedded;

import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.history.store.SubscriberTable;
import java.util.List;
import java.util.Optional;
import org.h2.mvstore.MVMap;
import org.h2.mvstore.type.LongDataType;
import org.h2.mvstore.type.StringDataType;
import org.jspecify.annotations.Nullable;

/** The subscribers, with an index of their subscriptions. */
final class EmbeddedSubscribers extends EmbeddedTable<SubscriptionState> implements SubscriberTable {
    private final MVMap<Long, String> bySubscription;

    EmbeddedSubscribers(StoreFile file) {
        super(file, "subscribers", SubscriptionState.parser());
        this.bySubscription = file.open("subscriptions", LongDataType.INSTANCE, StringDataType.INSTANCE);
    }

    @Override
    public Optional<String> subscriberOf(long subscriptionId) {
        return file.reading(() -> Optional.ofNullable(bySubscription.get(subscriptionId)));
    }

    @Override
    public long size() {
        return rows.sizeAsLong();
    }

    @Override
    void reindex(String key, @Nullable SubscriptionState old, @Nullable SubscriptionState value) {
        List<Long> before = old == null ? List.of() : old.getIdsList();
        List<Long> after = value == null ? List.of() : value.getIdsList();
        if (!before.equals(after)) {
            before.forEach(bySubscription::remove);
            after.forEach(id -> bySubscription.put(id, key));
        }
    }
}
