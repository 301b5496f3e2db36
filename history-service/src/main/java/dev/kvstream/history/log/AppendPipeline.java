package dev.kvstream.history.log;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AppendResponse;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.service.Futures;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Queue;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import java.util.function.Consumer;
import org.jspecify.annotations.Nullable;

/**
 * One archiver's appends to its partition. Each is stored as soon as it comes, beside those before it. They are committed in order, and
 * all that are stored by the time of a commit share it. Any thread may call it.
 */
public final class AppendPipeline {
    /** How many appends a caller may have in the pipeline. */
    public static final int MAX_APPENDS = 4;

    private record Pending(CompletableFuture<StagedAppend> staged, CompletableFuture<PartitionInfo> committed) {}

    private final HistoryWriter writer;
    private final Executor workers;
    private final Consumer<Set<String>> onCommitted;
    private final Queue<Pending> pending = new ArrayDeque<>();
    private boolean committing;

    /** It spares each later append a look at the head. */
    private volatile @Nullable PartitionInfo lastCommitted;

    /** The listener is given the streams that have new records, after each commit. */
    public AppendPipeline(HistoryWriter writer, Executor workers, Consumer<Set<String>> onCommitted) {
        this.writer = writer;
        this.workers = workers;
        this.onCommitted = onCommitted;
    }

    /** Call it for one request at a time, in order. */
    public CompletableFuture<AppendResponse> append(AppendRequest request) {
        Pending append =
                new Pending(CompletableFuture.supplyAsync(() -> stage(request), workers), new CompletableFuture<>());
        synchronized (this) {
            pending.add(append);
        }
        var unused = append.staged().whenComplete((staged, failure) -> commitNext());
        return append.committed()
                .thenApply(info -> AppendResponse.newBuilder()
                        .setId(request.getId())
                        .setInfo(info)
                        .build());
    }

    private StagedAppend stage(AppendRequest request) {
        PartitionInfo recent = lastCommitted;
        return recent == null
                        || new FailoverLog(recent.getEpochsList()).current().getId() != request.getEpoch()
                ? writer.stage(request)
                : writer.stage(request, recent);
    }

    private void commitNext() {
        List<Pending> group = new ArrayList<>();
        synchronized (this) {
            while (!committing
                    && !pending.isEmpty()
                    && pending.element().staged().isDone()) {
                group.add(pending.remove());
            }
            if (group.isEmpty()) {
                return;
            }
            committing = true;
        }
        var unused = Futures.start(() -> CompletableFuture.supplyAsync(() -> commit(group), workers))
                .whenComplete((info, failure) -> finish(group, info, failure));
    }

    /** It fails if any of them could not be stored. The archiver then sends them all again. */
    private PartitionInfo commit(List<Pending> group) {
        List<StagedAppend> appends =
                group.stream().map(append -> Futures.await(append.staged())).toList();
        PartitionInfo info = writer.commit(appends);
        lastCommitted = info;
        Set<String> streams = new HashSet<>();
        appends.forEach(append -> append.frames().forEach(frame -> streams.add(frame.stream())));
        onCommitted.accept(streams);
        return info;
    }

    private void finish(List<Pending> group, PartitionInfo info, @Nullable Throwable failure) {
        for (Pending append : group) {
            if (failure == null) {
                append.committed().complete(info);
            } else {
                append.committed().completeExceptionally(failure);
            }
        }
        synchronized (this) {
            committing = false;
        }
        commitNext();
    }
}
