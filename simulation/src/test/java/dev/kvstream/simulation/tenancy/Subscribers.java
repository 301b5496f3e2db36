package dev.kvstream.simulation.tenancy;

import dev.kvstream.api.internal.Heard;
import dev.kvstream.api.internal.ListenRequest;
import dev.kvstream.api.internal.SubscribeRequest;
import dev.kvstream.api.internal.SubscriberQuery;
import dev.kvstream.api.internal.SubscriberRef;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.api.v1.Subscriber;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.pubsub.Listen;
import dev.kvstream.history.pubsub.SubscriberAdmin;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.history.redis.RedisScripts;
import dev.kvstream.history.redis.Wakeups;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.log.ByteStrings;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.Optional;

/** History's real classes for durable subscribers, which need no Redis. */
final class Subscribers {
    private final HistoryStore store;
    private final Subscriptions subscriptions;
    private final SubscriberAdmin admin;

    Subscribers(SharedPartition shared) {
        store = shared.parts.history().store();
        subscriptions = new Subscriptions(store, new RedisScripts(null), new Wakeups(null), Duration.ofHours(1));
        admin = new SubscriberAdmin(store, subscriptions);
    }

    /** Subscribes from the earliest record, and returns the subscription's id. */
    long subscribe(Caller caller, String channel, String subscriberId) {
        return subscriptions
                .subscribe(SubscribeRequest.newBuilder()
                        .setPrincipal(caller.principal())
                        .setChannel(channel)
                        .setSubscriberId(subscriberId)
                        .setEarliest(true)
                        .build())
                .getSubscription()
                .getId();
    }

    /** Listens until nothing is left, and returns the records' numbers, with "gap" for each gap. */
    List<String> listen(Caller caller, long subscriptionId) {
        List<String> seen = new ArrayList<>();
        ListenRequest.Builder request = ListenRequest.newBuilder()
                .setSubscription(SubscriptionRef.newBuilder()
                        .setPrincipal(caller.principal())
                        .setId(subscriptionId))
                .setAck(0);
        while (true) {
            Optional<Heard> next =
                    new Listen(subscriptions, new HistoryReader(store), new Catalog(store), request.build()).attempt();
            if (next.isEmpty()) {
                return seen;
            }
            Heard heard = next.get();
            seen.add(
                    heard.hasGap()
                            ? "gap"
                            : SharedPartition.numberOf(
                                    ByteStrings.framesOf(heard.getFrame()).get(0)));
            request.setAck(heard.getSequenceId());
        }
    }

    List<Subscriber> list(Caller caller) {
        return admin.list(SubscriberQuery.newBuilder()
                        .setPrincipal(caller.principal())
                        .build())
                .getSubscribersList();
    }

    List<String> ids(Caller caller) {
        return list(caller).stream().map(Subscriber::getSubscriberId).toList();
    }

    void delete(Caller caller, String subscriberId) {
        admin.delete(SubscriberRef.newBuilder()
                .setPrincipal(caller.principal())
                .setSubscriberId(subscriberId)
                .build());
    }
}
