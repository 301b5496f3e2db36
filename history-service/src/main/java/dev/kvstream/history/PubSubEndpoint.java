package dev.kvstream.history;

import dev.kvstream.api.internal.Done;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.api.internal.FoundEvents;
import dev.kvstream.api.internal.Heard;
import dev.kvstream.api.internal.ListenRequest;
import dev.kvstream.api.internal.PopRequest;
import dev.kvstream.api.internal.Principal;
import dev.kvstream.api.internal.PubSubGrpc;
import dev.kvstream.api.internal.Settlement;
import dev.kvstream.api.internal.SubscribeRequest;
import dev.kvstream.api.internal.Subscribed;
import dev.kvstream.api.internal.SubscriberMove;
import dev.kvstream.api.internal.SubscriberQuery;
import dev.kvstream.api.internal.SubscriberRef;
import dev.kvstream.api.internal.SubscriptionMark;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.api.internal.SubscriptionStates;
import dev.kvstream.api.internal.WorkItem;
import dev.kvstream.api.v1.ListSubscribersResponse;
import dev.kvstream.api.v1.Subscriber;
import dev.kvstream.history.pubsub.Listen;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.history.search.EventSearch;
import dev.kvstream.history.worklist.WorkLists;
import dev.kvstream.service.Futures;
import dev.kvstream.service.grpc.Replies;
import dev.kvstream.service.server.InternalEndpoint;
import io.grpc.ServerServiceDefinition;
import io.grpc.stub.StreamObserver;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Function;

/** The history service's gRPC service for subscriptions, work lists and searches. */
@Singleton
final class PubSubEndpoint implements PubSubGrpc.AsyncService, InternalEndpoint {
    private final History history;

    PubSubEndpoint(History history) {
        this.history = history;
    }

    @Override
    public ServerServiceDefinition definition() {
        return PubSubGrpc.bindService(this);
    }

    @Override
    public void subscribe(SubscribeRequest request, StreamObserver<Subscribed> observer) {
        Executor workers = request.getSubscriberId().isEmpty() ? history.redisCallers : history.subscribers;
        answer(observer, workers, parts -> parts.subscriptions.subscribe(request));
    }

    @Override
    public void unsubscribe(SubscriptionRef request, StreamObserver<Done> observer) {
        perform(observer, workersOf(request), parts -> parts.subscriptions.unsubscribe(request));
    }

    @Override
    public void listen(ListenRequest request, StreamObserver<Heard> observer) {
        CompletableFuture<Heard> result = new CompletableFuture<>();
        Executor workers = workersOf(request.getSubscription());
        var unused = Futures.start(() -> history.run(workers, parts -> {
                    String channel =
                            parts.subscriptions.hold(request.getSubscription()).getChannel();
                    Listen listen = new Listen(parts.subscriptions, parts.reader, parts.catalog, request);
                    List<String> topics = List.of(
                            Subscriptions.topicOf(channel),
                            Subscriptions.topicOf(request.getSubscription().getId()));
                    history.wakeups.await(
                            result,
                            topics,
                            Duration.ofMillis(request.getWaitMs()),
                            () -> history.run(workers, same -> listen.attempt()),
                            Heard.newBuilder().setChannel(channel).build(),
                            unheard -> {});
                    return true;
                }))
                .exceptionally(result::completeExceptionally);
        Replies.reply(observer, () -> result);
    }

    @Override
    public void confirm(SubscriptionMark request, StreamObserver<Done> observer) {
        perform(observer, workersOf(request.getSubscription()), parts -> parts.subscriptions.confirm(request));
    }

    @Override
    public void acknowledge(SubscriptionMark request, StreamObserver<Done> observer) {
        perform(observer, workersOf(request.getSubscription()), parts -> parts.subscriptions.acknowledge(request));
    }

    @Override
    public void hold(SubscriptionRef request, StreamObserver<Done> observer) {
        perform(observer, workersOf(request), parts -> parts.subscriptions.hold(request));
    }

    @Override
    public void listSubscriptions(Principal request, StreamObserver<SubscriptionStates> observer) {
        answer(observer, history.searches, parts -> parts.subscribers.listSubscriptions(request));
    }

    @Override
    public void listSubscribers(SubscriberQuery request, StreamObserver<ListSubscribersResponse> observer) {
        answer(observer, history.searches, parts -> parts.subscribers.list(request));
    }

    @Override
    public void moveSubscriber(SubscriberMove request, StreamObserver<Subscriber> observer) {
        answer(observer, history.subscribers, parts -> parts.subscribers.move(request));
    }

    @Override
    public void deleteSubscriber(SubscriberRef request, StreamObserver<Done> observer) {
        perform(observer, history.subscribers, parts -> parts.subscribers.delete(request));
    }

    @Override
    public void push(WorkItem request, StreamObserver<Done> observer) {
        perform(observer, history.redisCallers, parts -> parts.lists.push(request));
    }

    @Override
    public void pop(PopRequest request, StreamObserver<WorkItem> observer) {
        Replies.reply(observer, () -> {
            CompletableFuture<WorkItem> result = new CompletableFuture<>();
            history.wakeups.await(
                    result,
                    List.of(WorkLists.topicOf(request.getList())),
                    Duration.ofMillis(request.getWaitMs()),
                    () -> history.run(history.redisCallers, parts -> parts.lists.claim(request.getList())),
                    WorkItem.getDefaultInstance(),
                    this::putBack);
            return result;
        });
    }

    @Override
    public void settle(Settlement request, StreamObserver<Done> observer) {
        perform(
                observer,
                history.redisCallers,
                parts -> parts.lists.settle(request.getList(), request.getClaim(), request.getTaken()));
    }

    @Override
    public void findEvents(EventQuery request, StreamObserver<FoundEvents> observer) {
        answer(observer, history.searches, parts -> new EventSearch(parts.store, request).run());
    }

    /** If this fails too, the claim lapses. */
    private void putBack(WorkItem item) {
        var unused = done(history.redisCallers, parts -> parts.lists.settle(item.getList(), item.getClaim(), false));
    }

    /** Durable subscriptions are not in Redis, and must not wait behind the calls that hang with it. */
    private Executor workersOf(SubscriptionRef subscription) {
        return Subscriptions.isDurable(subscription.getId()) ? history.subscribers : history.redisCallers;
    }

    private void perform(StreamObserver<Done> observer, Executor workers, Consumer<Parts> call) {
        Replies.reply(observer, () -> done(workers, call));
    }

    private <T> void answer(StreamObserver<T> observer, Executor workers, Function<Parts, T> call) {
        Replies.reply(observer, () -> history.run(workers, call));
    }

    private CompletableFuture<Done> done(Executor workers, Consumer<Parts> call) {
        return history.run(workers, parts -> {
            call.accept(parts);
            return Done.getDefaultInstance();
        });
    }
}
