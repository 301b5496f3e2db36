package dev.kvstream.simulation.tenancy;

import static java.nio.charset.StandardCharsets.UTF_8;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.v1.GapNotice;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.access.Right;
import dev.kvstream.gateway.follow.BatchItem;
import dev.kvstream.gateway.follow.CloudEventItem;
import dev.kvstream.gateway.follow.GatewayReads;
import dev.kvstream.gateway.follow.Item;
import dev.kvstream.gateway.follow.NoticeItem;
import dev.kvstream.gateway.json.CloudEventJson;
import dev.kvstream.gateway.json.EventJsonReader;
import dev.kvstream.history.search.EventSearch;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import dev.kvstream.publisher.log.PartitionLog;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.partition.LocalPublisher;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.List;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.Callable;
import java.util.regex.Pattern;

/** A partition that the scopes a, b and _default share. Each record carries a number, by which tests name it. */
final class SharedPartition implements AutoCloseable {
    static final Caller ADMIN = Caller.LOCAL;
    static final Caller A = tenant("a");
    static final Caller B = tenant("b");
    static final Caller DEFAULT = tenant("_default");
    private static final Duration TIME_TO_LIVE = Duration.ofDays(7);

    private static final Pattern NUMBER = Pattern.compile("(?s).*record-(\\d+).*");
    private static final int MORE_THAN_THE_TOMBSTONES = 16_400;

    final ManualClock clock = new ManualClock(Instant.parse("2025-01-01T00:00:00Z"));
    final LocalPartition parts;

    SharedPartition(Path folder) throws Exception {
        this(folder, () -> new EmbeddedStore(folder.resolve("history.mv")));
    }

    SharedPartition(Path folder, Callable<HistoryStore> store) throws Exception {
        PartitionSettings settings =
                new PartitionSettings(32 << 20, TIME_TO_LIVE, Duration.ofMinutes(1), StateSize.UNBOUNDED, 0, 0);
        parts = new LocalPartition(folder.resolve("partition"), store, settings, clock);
        setScopes(scope("a", 8), scope("b", 0xFFFF_FFF0));
    }

    /** Every tenant has the same user name, so that only the scope keeps them apart. */
    static Caller tenant(String scope) {
        return new Caller("user", Set.of(Right.ADMIN), List.of(scope), Long.MAX_VALUE);
    }

    /** A scope with the collections c and d. */
    static ManifestScope scope(String name, int uid) {
        return ManifestScope.newBuilder()
                .setName(name)
                .setUid(uid)
                .addCollections(ManifestCollection.newBuilder().setName("c").setUid(uid))
                .addCollections(ManifestCollection.newBuilder().setName("d").setUid(uid + 1))
                .build();
    }

    static byte[] batch(int number) {
        return BatchWriter.join(
                1, store(number).stream().map(ByteString::toByteArray).toList(), 0L);
    }

    static ByteString cloudEvent(int number) {
        return CloudEventJson.of("test", "test", ("\"record-" + number + "\"").getBytes(UTF_8));
    }

    static String numberOf(Frame record) {
        return NUMBER.matcher(new String(record.payload(), UTF_8)).replaceFirst("$1");
    }

    LocalPublisher publisher() {
        return parts.publisher();
    }

    PartitionLog log() {
        return publisher().log();
    }

    void setScopes(ManifestScope... scopes) {
        Manifest present = log().state().manifest();
        Manifest next = Manifests.DEFAULT.toBuilder()
                .setUid(present.getUid() + 1)
                .addAllScopes(List.of(scopes))
                .build();
        for (SystemEvent event : Manifests.between(present, next)) {
            SystemFrame frame = new SystemFrame(0, 0, log().state().seqno() + 1, event);
            log().commit(List.of(Frame.builder(RecordType.SYSTEM_EVENT, "").payload(frame.encode())));
        }
    }

    /** Creates or moves a stream. Its model is named after its collection. */
    void put(String stream, String collection) {
        publisher()
                .define(
                        stream,
                        StreamSettings.newBuilder()
                                .setCollection(collection)
                                .setModel("model of " + collection)
                                .build());
    }

    /** Publishes a batch with one block, whose tokens are the number twice. */
    Receipt publishBatch(String stream, int number, String idempotencyKey) {
        return publish(LogPublishRequest.newBuilder()
                .setStream(stream)
                .setIdempotencyKey(idempotencyKey)
                .addAllEvents(store(number)));
    }

    /** Publishes a batch with this number, and a CloudEvent with the next. */
    void publishBoth(String stream, int number) {
        publishBatch(stream, number, "");
        publish(LogPublishRequest.newBuilder().setStream(stream).addCloudEvents(cloudEvent(number + 1)));
    }

    void retire(String stream) {
        log().commit(List.of(Frame.builder(RecordType.STREAM_RETIRED, stream)
                .sequence(log().state().nextSequence(stream))));
    }

    /**
     * Retires so many names that the partition forgets those that had ended before. They are not defined first, since history
     * would write its catalog to disk for each.
     */
    void forgetEndedStreams() throws IOException {
        for (int i = 0; i < MORE_THAN_THE_TOMBSTONES; i++) {

            retire("pod-" + i);
            if (i % 1000 == 0) {
                parts.settle();
            }
        }
        parts.settle();
    }

    void expireEverything() throws IOException {
        parts.pass(TIME_TO_LIVE.plus(Duration.ofDays(1)));
        sweep();
    }

    /** Lets history have the checkpoints without which it deletes nothing, and then sweeps. */
    void sweep() throws IOException {
        log().checkpointIfChanged();
        parts.settle();
        parts.pass(Duration.ofMinutes(2));
        parts.settle();
        parts.history().sweep();
        parts.settle();
    }

    List<Item> follow(Caller caller, ReadRequest.Builder request) {
        return GatewayReads.follow(caller, request, parts.replay()::read);
    }

    /** The numbers of the records, and the reasons of the streams' notices, that a follow from earliest is sent. */
    List<String> read(Caller caller) {
        return read(caller, ReadRequest.newBuilder());
    }

    List<String> read(Caller caller, ReadRequest.Builder request) {
        return follow(caller, request).stream()
                .map(SharedPartition::describe)
                .filter(Objects::nonNull)
                .toList();
    }

    /** The numbers of the CloudEvents that {@code /events} finds. */
    List<String> search(Caller caller) {
        EventQuery query = EventQuery.newBuilder()
                .setPrincipal(caller.principal())
                .setLimit(100)
                .build();
        return new EventSearch(parts.history().store(), query)
                .run().getJsonList().stream()
                        .map(json -> NUMBER.matcher(json.toStringUtf8()).replaceFirst("$1"))
                        .toList();
    }

    @Override
    public void close() throws IOException {
        parts.close();
    }

    private Receipt publish(LogPublishRequest.Builder request) {
        try (EventLoop loop = new EventLoop("ingest")) {
            return publisher()
                    .apiIngest(loop)
                    .publish(request.setUser("user").build())
                    .join();
        }
    }

    private static List<ByteString> store(int number) {
        String json = """
                {"type":"BlockStored","block_hashes":[%1$d],"parent_block_hash":null,"token_ids":[%1$d,%1$d],\
                "block_size":2,"medium":"record-%1$d"}""".formatted(number);
        return EventJsonReader.read(json.getBytes(UTF_8));
    }

    private static String describe(Item item) {
        if (item instanceof BatchItem batch) {
            return numberOf(batch.record());
        }
        if (item instanceof CloudEventItem event) {
            return numberOf(event.record());
        }
        return item instanceof NoticeItem notice && notice.notice() instanceof GapNotice gap && gap.hasStream()
                ? gap.getReason()
                : null;
    }
}
