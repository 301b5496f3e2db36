package dev.kvstream.gateway.subscriber;

import dev.kvstream.api.internal.Done;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.SubscribeRequest;
import dev.kvstream.api.internal.Subscribed;
import dev.kvstream.api.internal.SubscriberMove;
import dev.kvstream.api.internal.SubscriberQuery;
import dev.kvstream.api.internal.SubscriberRef;
import dev.kvstream.api.internal.SubscriptionMark;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.api.v1.AcknowledgeRequest;
import dev.kvstream.api.v1.ListSubscribersRequest;
import dev.kvstream.api.v1.ListSubscribersResponse;
import dev.kvstream.api.v1.MoveSubscriberRequest;
import dev.kvstream.api.v1.Subscriber;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Placements;
import dev.kvstream.gateway.backend.WriteCalls;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.gateway.position.TimeParser;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import jakarta.inject.Singleton;
import java.util.Map;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/**
 * Manages subscriptions and durable subscribers for every transport. History keeps all of their state. Subscribing,
 * unsubscribing and acknowledging can safely be repeated, so they fail as UNAVAILABLE even if their outcome is unknown.
 */
@Singleton
public final class SubscriberService {
    private final Backend backend;
    private final Placements placements;

    SubscriberService(Backend backend, Placements placements) {
        this.backend = backend;
        this.placements = placements;
    }

    /** A new subscriber starts from earliest or latest, which is the default. */
    public CompletableFuture<Subscribed> subscribe(
            Caller caller, String channel, String subscriberId, boolean promiscuous, String from) {
        if (!Set.of("", "earliest", "latest").contains(from)) {
            throw new MalformedException(
                    "from: a subscriber can start only at earliest or latest; an admin can move it elsewhere");
        }
        SubscribeRequest.Builder request = SubscribeRequest.newBuilder()
                .setPrincipal(caller.principal())
                .setChannel(Names.check("channel", channel))
                .setSubscriberId(subscriberId.isEmpty() ? "" : Names.check("subscriber_id", subscriberId))
                .setPromiscuous(promiscuous)
                .setEarliest(from.equals("earliest"));
        return placements
                .claim(channel)
                .thenCompose(partition -> backend.awaitArchived(partition)
                        .thenCompose(archived -> Backend.ask(
                                backend.pubSub()::subscribe,
                                request.setPartition(partition).build())));
    }

    public CompletableFuture<Done> unsubscribe(Caller caller, long id) {
        return Backend.ask(backend.pubSub()::unsubscribe, refTo(caller, id));
    }

    /** Fails once the subscription has ended or been fenced. */
    public CompletableFuture<Done> hold(Caller caller, long id) {
        return Backend.ask(backend.pubSub()::hold, refTo(caller, id));
    }

    public CompletableFuture<Done> acknowledge(Caller caller, AcknowledgeRequest request) {
        Map<Integer, Position> positions = Cursor.decode("cursor", request.getCursor())
                .within("cursor", backend.partitions().size())
                .knownPositions();
        if (positions.size() != 1) {
            throw new MalformedException("cursor: it is not of this subscription's channel");
        }
        Map.Entry<Integer, Position> only = positions.entrySet().iterator().next();
        SubscriptionMark mark = SubscriptionMark.newBuilder()
                .setSubscription(refTo(caller, request.getSubscriptionId()))
                .setPartition(only.getKey())
                .setSeqno(only.getValue().getSeqno())
                .setEpoch(only.getValue().getEpoch())
                .build();
        return Backend.ask(backend.pubSub()::acknowledge, mark);
    }

    public CompletableFuture<ListSubscribersResponse> list(Caller caller, ListSubscribersRequest page) {
        return Backend.ask(
                backend.pubSub()::listSubscribers,
                SubscriberQuery.newBuilder()
                        .setPrincipal(caller.principal())
                        .setPage(page)
                        .build());
    }

    public CompletableFuture<Subscriber> move(Caller caller, MoveSubscriberRequest request) {
        SubscriberMove.Builder move =
                SubscriberMove.newBuilder().setSubscriber(refTo(caller, request.getSubscriberId()));
        String to = request.getTo();
        if (to.equals("latest")) {
            move.setLatest(true);
        } else if (to.equals("earliest") || to.matches("\\d{1,18}")) {
            move.setSeqno(to.equals("earliest") ? 0 : Long.parseLong(to));
        } else if (TimeParser.looksLikeOne(to)) {
            move.setTimeNanos(TimeParser.parse("to", to));
        } else {
            Cursor.decode("to", to)
                    .knownPositions()
                    .forEach(
                            (partition, position) -> move.getCursorBuilder().putSeqnos(partition, position.getSeqno()));
        }
        return WriteCalls.toHistory(backend.pubSub()::moveSubscriber, move.build());
    }

    public CompletableFuture<Done> delete(Caller caller, String subscriberId) {
        return WriteCalls.toHistory(backend.pubSub()::deleteSubscriber, refTo(caller, subscriberId));
    }

    public static SubscriptionRef refTo(Caller caller, long id) {
        return SubscriptionRef.newBuilder()
                .setPrincipal(caller.principal())
                .setId(id)
                .build();
    }

    private static SubscriberRef refTo(Caller caller, String subscriberId) {
        return SubscriberRef.newBuilder()
                .setPrincipal(caller.principal())
                .setSubscriberId(Names.check("subscriber_id", subscriberId))
                .build();
    }
}
