package dev.kvstream.replay.zmq;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.api.v1.Output;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.state.StreamOutput;
import dev.kvstream.protocol.Names;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.replay.follow.ConvertedPayloads;
import dev.kvstream.replay.follow.LocalPage;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.zmq.replay.ReplayBatch;
import dev.kvstream.zmq.replay.ReplayLog;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.jboss.logging.Logger;
import org.jspecify.annotations.Nullable;

/**
 * One ZMQ replay of one stream. Whatever is gone shows as a jump in the numbers, which is ZMQ's only notice; unless the
 * output bootstraps, in which case a snapshot takes the place of a start from 0 and of any such jump. A batch whose tokens
 * are withheld counts as gone, because a router would take its stores for whole ones.
 */
final class StreamReplay implements ReplayLog.Pages {
    private static final Logger LOG = Logger.getLogger(StreamReplay.class);
    private static final int PAGE_BYTES = 512 << 10;
    private static final int REMEMBERED_KEYS = 1 << 18;

    private final ReplaySources sources;
    private final String stream;
    private final byte[] topic;
    private final OutputFormat format;
    private final boolean bootstraps;

    private final PartialSnapshots partial;

    /** For batches from before the stream had a converting output, which carry no notes of their own. */
    private final KeyMemory keys = KeyMemory.onHeap(REMEMBERED_KEYS);

    /** The first sequence that has not been given. */
    private long expected;

    private @Nullable Position position;
    private long endSeqno = Long.MAX_VALUE;
    private long endSequence;
    private boolean needsSnapshot;
    private long lastSnapshotFrom = -1;
    private volatile @Nullable Bootstrap bootstrap;
    private volatile boolean closed;

    StreamReplay(
            ReplaySources sources, String stream, long start, byte[] topic, Output output, PartialSnapshots partial) {
        this.partial = partial;
        this.sources = sources;
        this.stream = stream;
        this.expected = start;
        this.topic = topic;
        this.format = OutputFormat.parse("format", output.getFormat());
        this.bootstraps = output.getBootstrap().equals(StreamOutput.SNAPSHOT);
    }

    @Override
    public CompletableFuture<List<ReplayBatch>> next() {
        return Futures.start(position == null ? this::begin : this::readOn).thenApply(batches -> {
            batches.forEach(batch -> expected = batch.sequence() + 1);
            return batches;
        });
    }

    /** A snapshot counts as sent once what follows it is asked for. */
    @Override
    public boolean allowsReadAhead() {
        return !needsSnapshot;
    }

    @Override
    public void close() {
        closed = true;
        endBootstrap();
    }

    /** An unknown stream, or a start beyond its end, has no batches. Any other failure is tried again. */
    private CompletableFuture<List<ReplayBatch>> begin() {
        ResolveRequest request = ResolveRequest.newBuilder()
                .addStreams(stream)
                .setBatch(StreamSequence.newBuilder().setStream(stream).setSequence(expected))
                .build();
        return sources.resolver()
                .resolve(request)
                .thenCompose(start -> {
                    position = start;
                    endSequence = sources.tailer().view().inspect(state -> state.nextSequence(stream));
                    needsSnapshot =
                            bootstraps && expected < endSequence && (expected == 0 || partial.mayHaveUsed(expected));
                    return readOn();
                })
                .exceptionallyCompose(failure -> {
                    ErrorCode code = Failures.codeOf(failure);
                    return code == ErrorCode.NOT_FOUND || code == ErrorCode.INVALID_ARGUMENT
                            ? CompletableFuture.completedFuture(List.of())
                            : CompletableFuture.failedFuture(failure);
                });
    }

    private CompletableFuture<List<ReplayBatch>> readOn() {
        if (needsSnapshot) {
            return readSnapshot();
        }
        Position after = requireNonNull(position);
        if (after.getSeqno() >= endSeqno) {
            return isAtHole(endSequence) ? readSnapshot() : CompletableFuture.completedFuture(List.of());
        }
        LogReadRequest request = LogReadRequest.newBuilder()
                .setAfter(after)
                .addStreams(stream)
                .setMaxBytes(PAGE_BYTES)
                .build();
        return CompletableFuture.completedFuture(request).thenComposeAsync(this::readPage, sources.workers());
    }

    /** Runs on a worker, since converting a page takes too long for the sockets' loop. */
    private CompletableFuture<List<ReplayBatch>> readPage(LogReadRequest request) {
        return sources.reader().readOnThisThread(request).thenCompose(this::batchesOf);
    }

    private CompletableFuture<List<ReplayBatch>> batchesOf(LocalPage page) {
        List<Frame> batches = page.frames().stream()
                .filter(record -> record.isBatch() && record.sequence() >= expected)
                .toList();
        List<Frame> records =
                batches.stream().filter(record -> !record.tokensWithheld()).toList();
        if ((records.size() < batches.size() && maySendSnapshot())
                || (!records.isEmpty() && isAtHole(records.get(0).sequence()))) {
            return readSnapshot();
        }
        position = page.summary().getThrough();
        endSeqno = Math.min(endSeqno, page.summary().getHeadSeqno());
        return records.isEmpty()
                ? readOn()
                : CompletableFuture.completedFuture(records.stream()
                        .map(record -> new ReplayBatch(topic, record.sequence(), payloadOf(record)))
                        .toList());
    }

    /** A hole that a snapshot has just failed to cover, as that of a stream which has ended, stays a jump. */
    private boolean isAtHole(long nextSequence) {
        return nextSequence > expected && maySendSnapshot();
    }

    private boolean maySendSnapshot() {
        return bootstraps && lastSnapshotFrom != expected;
    }

    /** One that breaks off starts again from the next number, with a clear. */
    private CompletableFuture<List<ReplayBatch>> readSnapshot() {
        needsSnapshot = true;
        Bootstrap current = bootstrap;
        if (current == null) {
            current = new Bootstrap(sources, stream, expected, topic, format);
            bootstrap = current;
            partial.begin(current);
            lastSnapshotFrom = expected;
        }
        if (closed) {
            endBootstrap();
        }
        Bootstrap reading = current;
        return reading.next()
                .whenComplete((batches, failure) -> {
                    if (failure != null) {
                        endBootstrap();
                    }
                })
                .thenCompose(batches -> {
                    if (!batches.isEmpty()) {
                        return CompletableFuture.completedFuture(batches);
                    }
                    position = reading.position();
                    partial.end(reading, true);
                    needsSnapshot = false;
                    endBootstrap();
                    return readOn();
                })
                .exceptionallyCompose(this::endIfTooLarge);
    }

    /** The router sees that its gap is still there, which is all that ZMQ can tell it. */
    private CompletableFuture<List<ReplayBatch>> endIfTooLarge(Throwable failure) {
        if (Failures.codeOf(failure) != ErrorCode.OUT_OF_RANGE) {
            return CompletableFuture.failedFuture(failure);
        }
        LOG.warnf(
                "The state of %s is too large for the numbers from %d on; its router must start from 0",
                Names.quote(stream), expected);
        return CompletableFuture.completedFuture(List.of());
    }

    private void endBootstrap() {
        Bootstrap ending = bootstrap;
        bootstrap = null;
        if (ending != null) {
            partial.end(ending, false);
            ending.close();
        }
    }

    private byte[] payloadOf(Frame record) {
        return format == OutputFormat.AS_IS ? record.payload() : ConvertedPayloads.of(format, record, keys);
    }
}
