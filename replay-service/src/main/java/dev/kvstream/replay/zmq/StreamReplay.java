package dev.kvstream.replay.zmq;

import dev.kvstream.api.internal.LogReadRequest;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.RecordType;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.convert.ConvertedBatch;
import dev.kvstream.protocol.convert.KeyMemory;
import dev.kvstream.protocol.convert.KeyNotes;
import dev.kvstream.protocol.convert.OutputFormat;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.replay.follow.LogReader;
import dev.kvstream.replay.follow.StartResolver;
import dev.kvstream.zmq.replay.ReplayBatch;
import dev.kvstream.zmq.replay.ReplayLog;
import io.grpc.Status;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.Executor;
import org.jspecify.annotations.Nullable;

/** One ZMQ replay of one stream. Whatever is gone shows as a jump in the numbers, which is ZMQ's only notice. */
final class StreamReplay implements ReplayLog.Pages {
    private static final int PAGE_BYTES = 512 << 10;
    private static final int REMEMBERED_KEYS = 1 << 18;

    /** What a replay reads with. */
    record Log(StartResolver resolver, LogReader reader, Executor workers) {}

    private final Log log;
    private final String stream;
    private final long start;
    private final byte[] topic;
    private final OutputFormat format;
    /** For batches from before the stream had a converting output, which carry no notes of their own. */
    private final KeyMemory keys = KeyMemory.onHeap(REMEMBERED_KEYS);

    private @Nullable Position position;
    private long endSeqno = Long.MAX_VALUE;

    StreamReplay(Log log, String stream, long start, byte[] topic, OutputFormat format) {
        this.log = log;
        this.stream = stream;
        this.start = start;
        this.topic = topic;
        this.format = format;
    }

    @Override
    public CompletableFuture<List<ReplayBatch>> next() {
        if (position != null) {
            return readOn(position);
        }
        ResolveRequest request = ResolveRequest.newBuilder()
                .addStreams(stream)
                .setBatch(StreamSequence.newBuilder().setStream(stream).setSequence(start))
                .build();
        return log.resolver()
                .resolve(request)
                .thenCompose(this::readOn)
                .exceptionallyCompose(StreamReplay::endIfNothingThere);
    }

    /** An unknown stream, or a start beyond its end, has no batches. Any other failure is tried again. */
    private static CompletableFuture<List<ReplayBatch>> endIfNothingThere(Throwable failure) {
        Status.Code code = Status.fromThrowable(failure).getCode();
        return code == Status.Code.NOT_FOUND || code == Status.Code.INVALID_ARGUMENT
                ? CompletableFuture.completedFuture(List.of())
                : CompletableFuture.failedFuture(failure);
    }

    private CompletableFuture<List<ReplayBatch>> readOn(Position after) {
        if (after.getSeqno() >= endSeqno) {
            return CompletableFuture.completedFuture(List.of());
        }
        LogReadRequest request = LogReadRequest.newBuilder()
                .setAfter(after)
                .addStreams(stream)
                .setMaxBytes(PAGE_BYTES)
                .build();
        return log.reader()
                .read(request)
                .thenComposeAsync(
                        page -> {
                            List<ReplayBatch> batches = new ArrayList<>();
                            for (LogRecord record : page.getRecordsList()) {
                                if (record.getType() == RecordType.RECORD_TYPE_BATCH && record.getSequence() >= start) {
                                    batches.add(new ReplayBatch(topic, record.getSequence(), payloadOf(record)));
                                }
                            }
                            position = page.getThrough();
                            endSeqno = Math.min(endSeqno, page.getHeadSeqno());
                            return batches.isEmpty()
                                    ? readOn(page.getThrough())
                                    : CompletableFuture.completedFuture(batches);
                        },
                        log.workers());
    }

    private byte[] payloadOf(LogRecord record) {
        byte[] payload = record.getPayload().toByteArray();
        if (format == OutputFormat.AS_IS) {
            return payload;
        }
        KvBatch batch = KvBatch.scan(payload);
        List<KvCacheEvent> events = batch.decode();
        byte[] notes = record.getKeyNotes().isEmpty()
                ? KeyNotes.take(events, keys)
                : record.getKeyNotes().toByteArray();
        return new ConvertedBatch(batch, events, notes).payload(format);
    }
}
