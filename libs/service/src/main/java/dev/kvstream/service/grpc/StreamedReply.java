package dev.kvstream.service.grpc;

import dev.kvstream.service.CloseableIterator;
import dev.kvstream.service.Futures;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import java.util.Iterator;
import java.util.Optional;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import java.util.function.Supplier;
import org.jspecify.annotations.Nullable;

/** Answers a server-streaming call from an iterator, on workers, and only as fast as the caller takes the answers. */
public final class StreamedReply<T> {
    private final ServerCallStreamObserver<T> call;
    private final Executor workers;
    private final CompletableFuture<Void> ended = new CompletableFuture<>();
    private @Nullable Iterator<T> answers;
    private boolean working = true;

    private StreamedReply(ServerCallStreamObserver<T> call, Executor workers) {
        this.call = call;
        this.workers = workers;
    }

    /** Call it from the service method. The answers are closed when the call has ended, in whatever way. */
    public static <T> void send(
            StreamObserver<T> observer, Executor workers, Supplier<CompletableFuture<CloseableIterator<T>>> open) {
        StreamedReply<T> reply = new StreamedReply<>((ServerCallStreamObserver<T>) observer, workers);
        reply.call.setOnCancelHandler(() -> reply.ended.complete(null));
        reply.call.setOnReadyHandler(reply::sendNext);
        CompletableFuture<CloseableIterator<T>> opening = Futures.start(open);
        var unused = opening.thenAcceptBoth(reply.ended, (opened, ended) -> opened.close());
        reply.then(() -> opening, opened -> reply.answers = opened);
    }

    private synchronized void sendNext() {
        Iterator<T> source = answers;
        if (working || source == null || ended.isDone() || !call.isReady()) {
            return;
        }
        working = true;
        then(
                () -> CompletableFuture.supplyAsync(
                        () -> source.hasNext() ? Optional.of(source.next()) : Optional.<T>empty(), workers),
                answer -> answer.ifPresentOrElse(call::onNext, () -> {
                    ended.complete(null);
                    call.onCompleted();
                }));
    }

    private <V> void then(Supplier<CompletableFuture<V>> work, Consumer<V> use) {
        var unused = Futures.start(work).whenComplete((value, failure) -> {
            synchronized (this) {
                working = false;
                if (failure == null && !ended.isDone()) {
                    use.accept(value);
                    sendNext();
                } else if (ended.complete(null)) {
                    call.onError(Statuses.toStatus(failure));
                }
            }
        });
    }
}
