package dev.kvstream.service.grpc;

import static java.util.Objects.requireNonNull;

import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientResponseObserver;
import io.grpc.stub.StreamObserver;
import java.util.ArrayDeque;
import java.util.Optional;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/** The answers of a server-streaming call, taken one at a time, so that the server is held back by whoever takes them. */
public final class Pull<R> implements AutoCloseable {
    private final Queue<R> arrived = new ArrayDeque<>();
    private @Nullable ClientCallStreamObserver<?> call;
    private @Nullable CompletableFuture<Optional<R>> waiting;
    private @Nullable Throwable failure;
    private boolean ended;

    private Pull() {}

    /** For example {@code Pull.from(stub::snapshot, request)}. */
    public static <Q, R> Pull<R> from(BiConsumer<Q, StreamObserver<R>> method, Q request) {
        Pull<R> pull = new Pull<>();
        StreamObserver<R> observer = new ClientResponseObserver<Q, R>() {
            @Override
            public void beforeStart(ClientCallStreamObserver<Q> call) {
                call.disableAutoRequestWithInitial(1);
                pull.call = call;
            }

            @Override
            public void onNext(R value) {
                pull.change(() -> pull.arrived.add(value));
            }

            @Override
            public void onError(Throwable failure) {
                pull.change(() -> pull.failure = Statuses.toException(failure));
            }

            @Override
            public void onCompleted() {
                pull.change(() -> pull.ended = true);
            }
        };
        io.grpc.Context.ROOT.run(() -> method.accept(request, observer));
        return pull;
    }

    /** The next answer, or none at the end. Ask again only once it has come. */
    public CompletableFuture<Optional<R>> next() {
        CompletableFuture<Optional<R>> result = new CompletableFuture<>();
        change(() -> waiting = result);
        return result;
    }

    @Override
    public void close() {
        requireNonNull(call).cancel("The caller has left", null);
    }

    /** The waiter is answered outside the lock, since whatever waits on it runs here. */
    private void change(Runnable change) {
        CompletableFuture<Optional<R>> waiter;
        R value;
        Throwable cause;
        synchronized (this) {
            change.run();
            waiter = waiting;
            if (waiter == null || (arrived.isEmpty() && failure == null && !ended)) {
                return;
            }
            waiting = null;
            value = arrived.poll();
            cause = failure;
        }
        if (value != null) {
            requireNonNull(call).request(1);
            waiter.complete(Optional.of(value));
        } else if (cause != null) {
            waiter.completeExceptionally(cause);
        } else {
            waiter.complete(Optional.empty());
        }
    }
}
