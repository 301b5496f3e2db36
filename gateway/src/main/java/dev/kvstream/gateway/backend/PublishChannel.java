package dev.kvstream.gateway.backend;

import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.PublishGroup;
import dev.kvstream.api.internal.PublishOutcomes;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Statuses;
import dev.kvstream.service.grpc.StreamRequester;
import io.grpc.Channel;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Collections;
import java.util.IdentityHashMap;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;

/**
 * The gateway's one stream of publishes to a partition. Publishes are appended in the order in which they are given here.
 * One that finds the stream idle leaves at once, and those that come while answers are outstanding leave together.
 */
public final class PublishChannel {
    /** About what a publish takes in memory besides its own bytes. */
    private static final int OVERHEAD_BYTES = 512;

    /** With engines' events, this is less than the 100,000 that a publisher's queue takes by default. */
    private static final int WINDOW_BYTES = 4 << 20;

    private static final int GROUP_BYTES = 1 << 20;

    /** A group this large leaves whenever the window has room. A smaller one waits unless few are outstanding. */
    private static final int WORTHWHILE_BYTES = 256 << 10;

    private static final int MAX_SMALL_GROUPS = 2;

    private record Publish(
            LogPublishRequest request, int bytes, long deadlineNanos, CompletableFuture<Receipt> receipt) {}

    private final StreamRequester<PublishGroup, PublishOutcomes> stream;
    private final Quota unansweredBytes;
    private final Queue<Publish> waiting = new ArrayDeque<>();
    private long waitingBytes;
    private long sentBytes;
    private final Set<List<Publish>> sentGroups = Collections.newSetFromMap(new IdentityHashMap<>());

    /** The channels of a gateway share the count of bytes. */
    PublishChannel(Channel publisher, Quota unansweredBytes) {
        this.stream = new StreamRequester<>(PublisherGrpc.newStub(publisher)::publish, PublishOutcomes::getId);
        this.unansweredBytes = unansweredBytes;
    }

    /** Completes once the events are in the ring. Unless a failure is a refusal, its outcome is unknown. */
    public CompletableFuture<Receipt> publish(LogPublishRequest request, long deadlineNanos) {
        Publish publish = new Publish(
                request, request.getSerializedSize() + OVERHEAD_BYTES, deadlineNanos, new CompletableFuture<>());
        try {
            unansweredBytes.take(publish.bytes());
        } catch (RefusedException e) {
            return CompletableFuture.failedFuture(e);
        }
        synchronized (this) {
            waiting.add(publish);
            waitingBytes += publish.bytes();
        }
        sendWhatIsDue();
        return publish.receipt();
    }

    /** Each publish fails at its own deadline. One that was sent keeps its place in the window until the call answers or ends. */
    void checkDeadlines(long nowNanos) {
        List<Publish> overdue = new ArrayList<>();
        List<Publish> unanswered;
        synchronized (this) {
            unanswered = sentGroups.stream()
                    .flatMap(List::stream)
                    .filter(publish -> publish.deadlineNanos() - nowNanos <= 0)
                    .toList();
            while (!waiting.isEmpty() && waiting.element().deadlineNanos() - nowNanos <= 0) {
                overdue.add(takeOldest());
            }
        }
        overdue.forEach(publish -> fail(
                publish,
                new RefusedException(
                        ErrorCode.UNAVAILABLE,
                        "The publisher is not keeping up, so nothing was published; try again")));
        unanswered.forEach(publish -> publish.receipt()
                .completeExceptionally(new ServiceException(ErrorCode.DEADLINE_EXCEEDED, "no answer came in time")));
    }

    private void sendWhatIsDue() {
        while (true) {
            List<Publish> group;
            CompletableFuture<PublishOutcomes> outcomes;
            synchronized (this) {
                group = takeGroup();
                if (group.isEmpty()) {
                    return;
                }
                PublishGroup.Builder message = PublishGroup.newBuilder();
                group.forEach(publish -> message.addPublishes(publish.request()));
                outcomes = stream.send(id -> message.setId(id).build());
            }
            var unused = outcomes.whenComplete((answer, failure) -> settle(group, answer, failure));
        }
    }

    /** Empty if nothing may leave now. */
    private List<Publish> takeGroup() {
        if (waiting.isEmpty()
                || sentBytes >= WINDOW_BYTES
                || (sentGroups.size() >= MAX_SMALL_GROUPS && waitingBytes < WORTHWHILE_BYTES)) {
            return List.of();
        }
        List<Publish> group = new ArrayList<>();
        for (long end = sentBytes + GROUP_BYTES; sentBytes < end && !waiting.isEmpty(); ) {
            Publish publish = takeOldest();
            group.add(publish);
            sentBytes += publish.bytes();
        }
        sentGroups.add(group);
        return group;
    }

    private Publish takeOldest() {
        Publish publish = waiting.remove();
        waitingBytes -= publish.bytes();
        return publish;
    }

    private void settle(List<Publish> group, PublishOutcomes answer, @Nullable Throwable failure) {
        synchronized (this) {
            sentGroups.remove(group);
            group.forEach(publish -> sentBytes -= publish.bytes());
        }
        sendWhatIsDue();
        for (int i = 0; i < group.size(); i++) {
            Publish publish = group.get(i);
            if (failure != null) {
                fail(publish, failure);
            } else if (answer.getOutcomes(i).hasError()) {
                fail(publish, Statuses.toException(answer.getOutcomes(i).getError()));
            } else {
                unansweredBytes.release(publish.bytes());
                publish.receipt().complete(answer.getOutcomes(i).getReceipt());
            }
        }
    }

    private void fail(Publish publish, Throwable failure) {
        unansweredBytes.release(publish.bytes());
        publish.receipt().completeExceptionally(failure);
    }
}
