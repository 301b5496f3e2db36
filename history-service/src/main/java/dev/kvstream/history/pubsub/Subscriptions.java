package dev.kvstream.history.pubsub;

import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.Principal;
import dev.kvstream.api.internal.SubscribeRequest;
import dev.kvstream.api.internal.Subscribed;
import dev.kvstream.api.internal.SubscriptionMark;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.api.v1.Subscription;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.redis.RedisScripts;
import dev.kvstream.history.redis.Wakeups;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.SubscriberTable;
import dev.kvstream.history.store.Table;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import java.security.SecureRandom;
import java.time.Duration;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** Starts, ends and changes subscriptions. All of their state is shared, so any replica can serve any of them. */
public final class Subscriptions {
    private static final int MAX_SUBSCRIBERS = 100_000;
    private static final int REMEMBERED_IDS = 8;

    /** JavaScript reads ids below this exactly. Those of durable subscriptions are odd. */
    private static final long ID_LIMIT = 1L << 53;

    final SubscriberTable durable;
    final Table<SubscriptionState> passing;

    private final HistoryStore store;
    private final Heads heads;
    private final Catalog catalog;
    private final Wakeups wakeups;
    private final long touchMs;
    private final SecureRandom random = new SecureRandom();

    public Subscriptions(HistoryStore store, RedisScripts redis, Wakeups wakeups, Duration idle) {
        this.durable = store.subscribers();
        this.passing = new PassingSubscriptions(redis, idle);
        this.store = store;
        this.heads = new Heads(store);
        this.catalog = new Catalog(store);
        this.wakeups = wakeups;
        this.touchMs = Math.min(TimeUnit.MINUTES.toMillis(1), idle.toMillis() / 4);
    }

    public static String topicOf(long subscriptionId) {
        return "subscription:" + subscriptionId;
    }

    public static String topicOf(String channel) {
        return "channel:" + channel;
    }

    public static boolean isDurable(long subscriptionId) {
        return (subscriptionId & 1) == 1;
    }

    public Subscribed subscribe(SubscribeRequest request) {
        SubscriberAccess access = accessOf(request.getPrincipal());
        access.requireChannel(request.getChannel());
        int partition = catalog.claim(request.getChannel(), request.getPartition());
        PartitionInfo info = heads.get(partition);
        boolean named = !request.getSubscriberId().isEmpty();
        long id = 2 * random.nextLong(1, ID_LIMIT / 2) + (named ? 1 : 0);
        SubscriptionState fresh = SubscriptionState.newBuilder()
                .setSubscriberId(request.getSubscriberId())
                .setChannel(request.getChannel())
                .setPartition(partition)
                .setUser(request.getPrincipal().getUser())
                .setScope(access.scopeOfChannel(request.getChannel()))
                .setAcknowledged(request.getEarliest() ? 0 : info.getHeadSeqno())
                .setCreatedMs(System.currentTimeMillis())
                .build();
        SubscriptionState state = (named ? durable : passing)
                .update(named ? request.getSubscriberId() : Long.toString(id), old -> {
                    if (named && old.isEmpty() && durable.size() >= MAX_SUBSCRIBERS) {
                        throw new RefusedException(
                                ErrorCode.RESOURCE_EXHAUSTED,
                                "There are " + MAX_SUBSCRIBERS + " subscribers, which is the limit");
                    }
                    return Optional.of(takeOver(Catalog.movedTo(partition, old.orElse(fresh)), request, id, access));
                })
                .orElseThrow();
        wakeFenced(state);
        Subscription.Builder subscription = Subscription.newBuilder()
                .setId(id)
                .setChannel(state.getChannel())
                .setUser(state.getUser())
                .setPromiscuous(state.getPromiscuous());
        Subscribed.Builder subscribed = Subscribed.newBuilder()
                .setPartition(state.getPartition())
                .setResumed(state.getIdsCount() > 1)
                .setSubscription(named ? subscription.setSubscriberId(state.getSubscriberId()) : subscription);
        return (info.getEpochsCount() == 0
                        ? subscribed
                        : subscribed.setPosition(
                                new FailoverLog(info.getEpochsList()).positionAt(state.getAcknowledged())))
                .build();
    }

    /** The durable position stays, and an event that was sent and not acknowledged will come again. */
    public void unsubscribe(SubscriptionRef subscription) {
        change(subscription, state -> state.setHeld(false));
        wakeups.wake(List.of(topicOf(subscription.getId())));
    }

    public void confirm(SubscriptionMark mark) {
        change(
                mark.getSubscription(),
                state -> state.setSent(Math.max(state.getSent(), mark.getSeqno()))
                        .clearSendingUntilMs());
        wakeups.wake(List.of(topicOf(mark.getSubscription().getId())));
    }

    public void acknowledge(SubscriptionMark mark) {
        change(mark.getSubscription(), state -> {
            FailoverLog epochs = new FailoverLog(heads.get(state.getPartition()).getEpochsList());
            if (mark.getPartition() != state.getPartition()
                    || epochs.find(mark.getEpoch()).isEmpty()) {
                throw new MalformedException("cursor: it is not of this subscription's channel");
            }
            state.setAcknowledged(Math.max(state.getAcknowledged(), mark.getSeqno()));
        });
    }

    /** Returns the subscription as it stands. */
    public SubscriptionState hold(SubscriptionRef subscription) {
        return change(subscription, state -> {});
    }

    /** Changes a subscription that the caller holds, and notes that it is in use. The change may be worked out again. */
    SubscriptionState change(SubscriptionRef subscription, Consumer<SubscriptionState.Builder> change) {
        long id = subscription.getId();
        boolean named = isDurable(id);
        String key = named ? durable.subscriberOf(id).orElseThrow(() -> unknown(id)) : Long.toString(id);
        return (named ? durable : passing)
                .update(key, old -> {
                    SubscriptionState state = old.orElseThrow(() -> unknown(id));
                    requireHolder(subscription, state);
                    SubscriptionState.Builder next = state.toBuilder();
                    change.accept(next);
                    // Last, so that it also holds for whatever the change has read.
                    SubscriberAccess access = accessOf(subscription.getPrincipal());
                    access.requireChannel(state.getChannel());
                    access.keepAndRequireScope(next);
                    long now = System.currentTimeMillis();
                    if (!next.build().equals(state) || now - state.getLastPollMs() > touchMs) {
                        next.setLastPollMs(now);
                    }
                    return named || next.getHeld() ? Optional.of(next.build()) : Optional.empty();
                })
                .orElse(SubscriptionState.getDefaultInstance());
    }

    void wakeFenced(SubscriptionState state) {
        wakeups.wake(state.getIdsList().stream().map(Subscriptions::topicOf).toList());
    }

    SubscriberAccess accessOf(Principal principal) {
        return new SubscriberAccess(store, principal);
    }

    private static SubscriptionState takeOver(
            SubscriptionState state, SubscribeRequest request, long id, SubscriberAccess access) {
        if (!state.getUser().equals(request.getPrincipal().getUser())) {
            throw new RefusedException(ErrorCode.PERMISSION_DENIED, "subscriber_id: it is another user's");
        }
        SubscriptionState.Builder next = state.toBuilder();
        access.keepAndRequireScope(next);
        if (!state.getChannel().equals(request.getChannel())) {
            throw new RefusedException(
                    ErrorCode.FAILED_PRECONDITION,
                    "subscriber_id: it is bound to the channel " + Names.quote(state.getChannel())
                            + "; use another for this one");
        }
        List<Long> earlier =
                state.getIdsList().subList(Math.max(0, state.getIdsCount() + 1 - REMEMBERED_IDS), state.getIdsCount());
        return next.clearIds()
                .addAllIds(earlier)
                .addIds(id)
                .setHeld(true)
                .clearSent()
                .clearSendingUntilMs()
                .setPromiscuous(request.getPromiscuous())
                .setLastPollMs(System.currentTimeMillis())
                .build();
    }

    private static void requireHolder(SubscriptionRef subscription, SubscriptionState state) {
        if (!state.getUser().equals(subscription.getPrincipal().getUser())) {
            throw new RefusedException(ErrorCode.PERMISSION_DENIED, "The subscription is another user's");
        }
        if (state.getIds(state.getIdsCount() - 1) != subscription.getId()) {
            throw new RefusedException(
                    ErrorCode.FAILED_PRECONDITION,
                    "The subscription is fenced: a newer one holds the subscriber "
                            + Names.quote(state.getSubscriberId()));
        }
        if (!state.getHeld()) {
            throw unknown(subscription.getId());
        }
    }

    private static ServiceException unknown(long id) {
        return new RefusedException(
                ErrorCode.NOT_FOUND,
                "There is no subscription " + id
                        + ": it has ended, was idle too long, or was moved by an admin. Subscribe again");
    }
}
