package dev.kvstream.gateway.publish;

import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import java.util.ArrayDeque;
import java.util.HashMap;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;

/**
 * Appends one caller's requests in the order in which they are given. While history is asked for a stream's partition,
 * the request waits here, and so do those after it. The caller bounds how many it gives. Only one thread may use it.
 */
public final class OrderedPublisher {
    private record Waiting(
            LogPublishRequest request,
            CompletableFuture<Integer> placement,
            CompletableFuture<PublishResponse> response) {}

    private final Appender appender;
    private final Executor owner;
    private final Queue<Waiting> waiting = new ArrayDeque<>();
    /** The waiting requests of one stream share a placement. */
    private final Map<String, CompletableFuture<Integer>> placements = new HashMap<>();

    /** The executor runs tasks on the thread that uses this publisher. */
    public OrderedPublisher(Appender appender, Executor owner) {
        this.appender = appender;
        this.owner = owner;
    }

    public CompletableFuture<PublishResponse> publish(LogPublishRequest request) {
        CompletableFuture<Integer> placement = placements.get(request.getStream());
        if (placement == null) {
            placement = appender.place(request.getStream());
        }
        if (waiting.isEmpty() && placement.isDone()) {
            return appender.append(placement, request);
        }
        Waiting added = new Waiting(request, placement, new CompletableFuture<>());
        placements.put(request.getStream(), placement);
        waiting.add(added);
        if (waiting.size() == 1) {
            awaitPlacement(added);
        }
        return added.response();
    }

    /** Drops the requests that still wait. They are never appended or answered. */
    public void cancel() {
        waiting.clear();
        placements.clear();
    }

    private void awaitPlacement(Waiting first) {
        var unused = first.placement().whenCompleteAsync((partition, failure) -> appendPlaced(), owner);
    }

    private void appendPlaced() {
        while (!waiting.isEmpty() && waiting.element().placement().isDone()) {
            Waiting placed = waiting.remove();
            placements.remove(placed.request().getStream(), placed.placement());
            var unused = appender.append(placed.placement(), placed.request()).whenComplete((response, failure) -> {
                if (failure == null) {
                    placed.response().complete(response);
                } else {
                    placed.response().completeExceptionally(failure);
                }
            });
        }
        if (!waiting.isEmpty()) {
            awaitPlacement(waiting.element());
        }
    }
}
