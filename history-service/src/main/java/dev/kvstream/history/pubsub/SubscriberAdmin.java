package dev.kvstream.history.pubsub;

import dev.kvstream.api.internal.Principal;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.SubscriberMove;
import dev.kvstream.api.internal.SubscriberQuery;
import dev.kvstream.api.internal.SubscriberRef;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.api.internal.SubscriptionStates;
import dev.kvstream.api.v1.HistoryStats;
import dev.kvstream.api.v1.ListSubscribersResponse;
import dev.kvstream.api.v1.Subscriber;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.Table;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.CloudEvents;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.time.Duration;
import java.util.HashSet;
import java.util.LongSummaryStatistics;
import java.util.Optional;
import java.util.Set;
import java.util.function.Function;
import java.util.stream.Stream;
import org.jboss.logging.Logger;

/** What admins do with subscribers, and the clean-up of those that nobody uses. */
public final class SubscriberAdmin {
    private static final Logger LOG = Logger.getLogger(SubscriberAdmin.class);
    private static final int DEFAULT_PAGE = 100;
    private static final int MAX_PAGE = 1000;
    private static final int MAX_LAG = 1_000_000;

    /** Far longer than a gateway remembers where a name lives. */
    private static final Duration NAME_LIFE = Duration.ofDays(1);

    private final HistoryStore store;
    private final Subscriptions subscriptions;
    private volatile long count;
    private volatile long maxLag;

    public SubscriberAdmin(HistoryStore store, Subscriptions subscriptions) {
        this.store = store;
        this.subscriptions = subscriptions;
    }

    public SubscriptionStates listSubscriptions(Principal principal) {
        SubscriberAccess access = subscriptions.accessOf(principal);
        Stream<Table.Row<SubscriptionState>> passing =
                subscriptions.passing.list("", PassingSubscriptions.MAX_SUBSCRIPTIONS).stream();
        return SubscriptionStates.newBuilder()
                .addAllStates(Stream.concat(subscriptions.durable.all(""), passing)
                        .map(Table.Row::value)
                        .filter(state -> state.getHeld() && access.sees(state))
                        .toList())
                .build();
    }

    public ListSubscribersResponse list(SubscriberQuery query) {
        int limit =
                query.getPage().getLimit() == 0 ? DEFAULT_PAGE : query.getPage().getLimit();
        if (limit < 0 || limit > MAX_PAGE) {
            throw new MalformedException("limit: must be from 1 to " + MAX_PAGE);
        }
        SubscriberAccess access = subscriptions.accessOf(query.getPrincipal());
        return ListSubscribersResponse.newBuilder()
                .addAllSubscribers(subscriptions
                        .durable
                        .all(query.getPage().getAfter())
                        .map(Table.Row::value)
                        .filter(access::sees)
                        .limit(limit)
                        .map(state -> describe(state, access))
                        .toList())
                .build();
    }

    /** Its subscription ends, or an acknowledgement that is under way would undo the move. */
    public Subscriber move(SubscriberMove move) {
        SubscriptionState moved = change(move.getSubscriber(), state -> {
                    long seqno = targetOf(move, state.getPartition());
                    return Optional.of(state.toBuilder()
                            .setAcknowledged(seqno)
                            .setHighestOffered(seqno)
                            .clearSent()
                            .setHeld(false)
                            .build());
                })
                .orElseThrow();
        return describe(moved, subscriptions.accessOf(move.getSubscriber().getPrincipal()));
    }

    public void delete(SubscriberRef subscriber) {
        change(subscriber, state -> Optional.empty());
    }

    /** Ends the subscriptions that have been idle, and deletes the subscribers that have been unused, for that long. */
    public void cleanUp(Duration idle, Duration unused, long nowMs) {
        Set<String> channels = new HashSet<>();
        LongSummaryStatistics lags = new LongSummaryStatistics();
        SubscriberAccess allScopes = subscriptions.accessOf(Principal.getDefaultInstance());
        subscriptions.durable.all("").forEach(row -> {
            SubscriptionState state = row.value();
            long quietMs = nowMs - state.getLastPollMs();
            channels.add(state.getChannel());
            if (quietMs > unused.toMillis() && subscriptions.durable.swap(row.key(), row.version(), null)) {
                LOG.infof(
                        "Deleted the subscriber %s, which was last used at %s",
                        Names.quote(row.key()), CloudEvents.timeOfMillis(state.getLastPollMs()));
            } else if (state.getHeld() && quietMs > idle.toMillis()) {
                subscriptions.durable.swap(
                        row.key(),
                        row.version(),
                        state.toBuilder().setHeld(false).build());
            } else if (state.getHeld() && lags.getCount() < MAX_PAGE) {
                lags.accept(lagOf(state, allScopes));
            }
        });
        count = subscriptions.durable.size();
        maxLag = Math.max(0, lags.getMax());
        new Catalog(store).forget(channels, nowMs - NAME_LIFE.toMillis());
    }

    public void addTo(HistoryStats.Builder stats) {
        stats.setSubscribers(count).setMaxSubscriberLag(maxLag);
    }

    private Optional<SubscriptionState> change(
            SubscriberRef subscriber, Function<SubscriptionState, Optional<SubscriptionState>> change) {
        Optional<SubscriptionState> changed = subscriptions.durable.update(
                subscriber.getSubscriberId(),
                old -> change.apply(old.filter(subscriptions.accessOf(subscriber.getPrincipal())::sees)
                        .orElseThrow(() -> new RefusedException(
                                ErrorCode.NOT_FOUND,
                                "subscriber_id: there is no " + Names.quote(subscriber.getSubscriberId())))));
        changed.ifPresent(subscriptions::wakeFenced);
        return changed;
    }

    private long targetOf(SubscriberMove move, int partition) {
        long head = new Heads(store).get(partition).getHeadSeqno();
        long seqno = switch (move.getToCase()) {
            case LATEST, TO_NOT_SET -> head;
            case SEQNO -> move.getSeqno();
            case CURSOR -> move.getCursor().getSeqnosOrDefault(partition, 0);
            case TIME_NANOS ->
                new HistoryReader(store)
                        .seek(SeekRequest.newBuilder()
                                .setPartition(partition)
                                .setTimeNanos(move.getTimeNanos())
                                .build())
                        .getAfterSeqno();
        };
        if (seqno < 0 || seqno > head) {
            throw new MalformedException("to: it is ahead of history, whose last sequence id is " + head);
        }
        return seqno;
    }

    private Subscriber describe(SubscriptionState state, SubscriberAccess access) {
        Subscriber.Builder subscriber = Subscriber.newBuilder()
                .setSubscriberId(state.getSubscriberId())
                .setChannel(state.getChannel())
                .setUser(state.getUser())
                .setPromiscuous(state.getPromiscuous())
                .setLastEventId(state.getAcknowledged())
                .setLag(lagOf(state, access))
                .setCreatedAt(CloudEvents.timeOfMillis(state.getCreatedMs()))
                .setLastPoll(CloudEvents.timeOfMillis(state.getLastPollMs()));
        return (state.getHeld() ? subscriber.setSubscriptionId(state.getIds(state.getIdsCount() - 1)) : subscriber)
                .build();
    }

    private long lagOf(SubscriptionState state, SubscriberAccess access) {
        long after = Math.max(state.getAcknowledged(), access.concealedThrough(state.getChannel()));
        return new HistoryReader(store).count(state.getPartition(), state.getChannel(), after, MAX_LAG);
    }
}
