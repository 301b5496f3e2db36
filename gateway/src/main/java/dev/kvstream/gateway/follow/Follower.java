package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Position;
import io.grpc.Status;
import io.vertx.core.Context;
import io.vertx.core.Vertx;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiConsumer;
import org.jspecify.annotations.Nullable;

/**
 * One consumer that follows the log, on its connection's event loop. It reads a stretch only when the connection has
 * taken the last, so one that stalls costs one stretch, and later goes on from the ring or from history.
 */
public final class Follower {
    private static final long RETRY_MS = 200;

    private final Reads reads;
    private final FollowSink sink;
    private final Context context = Vertx.currentContext();
    private @Nullable Progress progress;
    private long heartbeatTimer = -1;
    private boolean atHead;
    private boolean reading;
    private boolean closed;
    private volatile boolean stalled;

    Follower(Reads reads, FollowSink sink) {
        this.reads = reads;
        this.sink = sink;
    }

    void start(Query query, CompletableFuture<Position> start, Duration heartbeatInterval) {
        whenDone(start, (position, failure) -> {
            if (failure != null) {
                fail(failure);
                return;
            }
            Progress started = new Progress(query, position);
            progress = started;
            sink.open(started.cursor());
            heartbeatTimer = context.owner()
                    .setPeriodic(
                            heartbeatInterval.toMillis(),
                            timer -> onContext(() -> {
                                if (sink.isReady()) {
                                    sink.heartbeat(started.cursor());
                                }
                            }));
            resume();
        });
    }

    /** Reads on, if the connection has room. */
    public void resume() {
        Progress current = progress;
        if (closed || reading || current == null) {
            return;
        }
        stalled = !sink.isReady();
        if (!stalled) {
            reading = true;
            whenDone(reads.next(current, atHead), (stretch, failure) -> {
                if (failure == null) {
                    deliver(current, stretch);
                } else {
                    retryOrFail(failure);
                }
            });
        }
    }

    /** The connection has ended. */
    public void close() {
        closed = true;
        context.owner().cancelTimer(heartbeatTimer);
        reads.ended(this);
    }

    boolean isStalled() {
        return stalled;
    }

    private void deliver(Progress current, Stretch stretch) {
        reading = false;
        atHead = stretch.reachesHead();
        List<Delivery> deliveries = current.advance(stretch);
        if (!deliveries.isEmpty()) {
            sink.send(deliveries, current.cursor());
            reads.delivered(deliveries.size());
        }
        if (current.isFinished()) {
            close();
            sink.complete();
        } else {
            resume();
        }
    }

    /** A service that is down is waited for: the position is safe here, and heartbeats go on meanwhile. */
    private void retryOrFail(Throwable failure) {
        Status.Code code = Status.fromThrowable(failure).getCode();
        if (code != Status.Code.UNAVAILABLE && code != Status.Code.RESOURCE_EXHAUSTED) {
            fail(failure);
            return;
        }
        context.owner()
                .setTimer(
                        RETRY_MS,
                        timer -> onContext(() -> {
                            reading = false;
                            resume();
                        }));
    }

    private void fail(Throwable failure) {
        close();
        sink.fail(failure);
    }

    private <T> void whenDone(CompletableFuture<T> future, BiConsumer<T, @Nullable Throwable> handler) {
        var unused = future.whenComplete((value, failure) -> onContext(() -> handler.accept(value, failure)));
    }

    private void onContext(Runnable work) {
        context.runOnContext(ignored -> {
            try {
                if (!closed) {
                    work.run();
                }
            } catch (RuntimeException e) {
                fail(e);
            }
        });
    }
}
