package dev.kvstream.service.grpc;

import static java.util.Objects.requireNonNull;

import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.ServiceException;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.Map;
import java.util.OptionalLong;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.ConcurrentHashMap;
import java.util.concurrent.ForkJoinPool;
import java.util.function.Function;
import java.util.function.LongFunction;
import java.util.function.ToLongFunction;
import org.jspecify.annotations.Nullable;

/**
 * The caller's side of a {@link StreamResponder}: one long-lived call that carries many requests, each with an id. When
 * the call breaks, all of its requests fail, and the next request opens a new call. Any thread may use it, and its user
 * bounds how many requests are outstanding.
 */
public final class StreamRequester<Q, R> {
    private record Outstanding<R>(CompletableFuture<R> response, OptionalLong deadlineNanos) {
        boolean isOverdue(long nowNanos) {
            return deadlineNanos.isPresent() && deadlineNanos.getAsLong() - nowNanos <= 0;
        }
    }

    private final Function<StreamObserver<R>, StreamObserver<Q>> method;
    private final ToLongFunction<R> idOf;
    private @Nullable OpenCall current;
    private long lastId;

    /** For example {@code new StreamRequester<>(stub::feed, FeedResponse::getId)}. */
    public StreamRequester(Function<StreamObserver<R>, StreamObserver<Q>> method, ToLongFunction<R> idOf) {
        this.method = method;
        this.idOf = idOf;
    }

    /** Sends the request that is made for a new id. Requests leave in the order of these calls. */
    public CompletableFuture<R> send(LongFunction<Q> request) {
        return send(request, OptionalLong.empty());
    }

    /** As {@link #send(LongFunction)}, with a deadline for {@link #cancelIfOverdue}. */
    public CompletableFuture<R> send(LongFunction<Q> request, long deadlineNanos) {
        return send(request, OptionalLong.of(deadlineNanos));
    }

    private CompletableFuture<R> send(LongFunction<Q> request, OptionalLong deadlineNanos) {
        CompletableFuture<R> response = new CompletableFuture<>();
        synchronized (this) {
            OpenCall call = current == null ? new OpenCall() : current;
            current = call;
            call.outstanding.put(++lastId, new Outstanding<>(response, deadlineNanos));
            call.write(request.apply(lastId));
        }
        return response;
    }

    /** Call a few times a second. A request that is overdue ends the call, since nothing else would free its place. */
    public void cancelIfOverdue(long nowNanos) {
        OpenCall overdue;
        synchronized (this) {
            overdue = current;
            if (overdue == null || overdue.outstanding.values().stream().noneMatch(each -> each.isOverdue(nowNanos))) {
                return;
            }
            current = null;
        }
        overdue.fail(new ServiceException(ErrorCode.DEADLINE_EXCEEDED, "no answer came in time"));
        requireNonNull(overdue.requests).cancel("A request is overdue", null);
    }

    private final class OpenCall implements StreamObserver<R> {
        private final Map<Long, Outstanding<R>> outstanding = new ConcurrentHashMap<>();
        private @Nullable ClientCallStreamObserver<Q> requests;

        void write(Q request) {
            if (requests == null) {
                // The call serves more callers than the one on whose thread it starts, and must not end with that one.
                io.grpc.Context.ROOT.run(() -> requests = (ClientCallStreamObserver<Q>) method.apply(this));
            }
            requireNonNull(requests).onNext(request);
        }

        @Override
        public void onNext(R response) {
            Outstanding<R> answered = outstanding.remove(idOf.applyAsLong(response));
            if (answered != null) {
                answered.response().complete(response);
            }
        }

        @Override
        public void onError(Throwable failure) {
            fail(Statuses.toException(failure));
        }

        @Override
        public void onCompleted() {
            fail(new ServiceException(ErrorCode.UNAVAILABLE, "the service ended the call"));
        }

        void fail(ServiceException failure) {
            synchronized (StreamRequester.this) {
                if (equals(current)) {
                    current = null;
                }
            }
            // gRPC may report a failure while a sender holds the lock, and what waits on a response takes other locks.
            ForkJoinPool.commonPool()
                    .execute(() ->
                            outstanding.values().forEach(each -> each.response().completeExceptionally(failure)));
        }
    }
}
