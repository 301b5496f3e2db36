package dev.kvstream.system.support;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import io.grpc.Channel;
import io.grpc.Context;
import io.grpc.StatusRuntimeException;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;
import java.util.function.Consumer;
import java.util.stream.Collectors;

/** Follows over gRPC, and after any break calls again from the last cursor. */
public final class GrpcClient implements AutoCloseable {
    private final Channel channel;
    private final ReadRequest.Builder request;
    private final Consumer<StreamRecord> onRecord;
    private final List<String> seen = Collections.synchronizedList(new ArrayList<>());
    private final Context.CancellableContext context = Context.ROOT.withCancellation();
    private Iterator<Records> messages;

    /** Returns once the follow is open. It reads nothing more until {@link #read}. */
    public GrpcClient(Channel channel, ReadRequest.Builder request, Consumer<StreamRecord> onRecord) {
        this.channel = channel;
        this.request = request;
        this.onRecord = onRecord;
        context.run(this::connect);
        take(messages.next());
    }

    public static GrpcClient follow(Channel channel, String stream, String from) {
        return new GrpcClient(
                        channel, ReadRequest.newBuilder().addStreams(stream).setFrom(from), record -> {})
                .read();
    }

    public GrpcClient read() {
        Thread thread = new Thread(context.wrap(this::run), "grpc-client");
        thread.setDaemon(true);
        thread.start();
        return this;
    }

    public void awaitSeen(List<String> expected) {
        eventually().until(() -> seen.size() >= expected.size());
        assertThat(List.copyOf(seen)).isEqualTo(expected);
    }

    @Override
    public void close() {
        context.cancel(null);
    }

    private void connect() {
        messages = KvStreamGrpc.newBlockingStub(channel).follow(request.build());
    }

    private void run() {
        while (!context.isCancelled()) {
            try {
                messages.forEachRemaining(this::take);
            } catch (StatusRuntimeException broken) {
                LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(100));
            }
            connect();
        }
    }

    private void take(Records message) {
        for (StreamRecord record : message.getRecordsList()) {
            onRecord.accept(record);
            seen.add(describe(record));
        }
        request.setFrom(message.getCursor());
    }

    private static String describe(StreamRecord record) {
        if (record.hasSystem() || record.hasBookmark() || record.hasCloudEvent()) {
            return record.getKindCase().name();
        }
        if (!record.hasBatch()) {
            return record.hasGap()
                    ? "gap " + record.getGap().getReason()
                    : "reset " + record.getReset().getReason();
        }
        return record.getBatch().getSequence() + ":"
                + record.getBatch().getEventsList().stream()
                        .map(event ->
                                event.hasBlockUpdate() ? event.getBlockUpdate().getMooncakeKey() : event.getType())
                        .collect(Collectors.joining(","));
    }
}
