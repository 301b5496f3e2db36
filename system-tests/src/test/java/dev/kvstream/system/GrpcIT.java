package dev.kvstream.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.BlocksRemoved;
import dev.kvstream.api.v1.BlocksStored;
import dev.kvstream.api.v1.Cleared;
import dev.kvstream.api.v1.DeleteStreamRequest;
import dev.kvstream.api.v1.Event;
import dev.kvstream.api.v1.GetStatsRequest;
import dev.kvstream.api.v1.GetStreamRequest;
import dev.kvstream.api.v1.Hash;
import dev.kvstream.api.v1.KeyReplica;
import dev.kvstream.api.v1.KeyStored;
import dev.kvstream.api.v1.KeyUpdated;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.ListStreamsRequest;
import dev.kvstream.api.v1.ObjectChanged;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.api.v1.PutStreamRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.protocol.Limits;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.PublishStreamClient;
import dev.kvstream.system.support.Stack;
import io.grpc.Status;
import io.grpc.health.v1.HealthCheckRequest;
import io.grpc.health.v1.HealthCheckResponse;
import io.grpc.health.v1.HealthGrpc;
import io.grpc.reflection.v1.ServerReflectionGrpc;
import io.grpc.reflection.v1.ServerReflectionRequest;
import io.grpc.reflection.v1.ServiceResponse;
import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

@ResourceLock(Stack.SHARED)
class GrpcIT {
    private final Stack stack = Stack.shared();
    private final KvStreamGrpc.KvStreamBlockingStub grpc = stack.grpc();
    private final String stream = "grpc-" + UUID.randomUUID();

    @Test
    void shouldGiveBackEveryKindOfEventAsItWasPublished() {
        Hash bits = Hash.newBuilder().setBits(-1).build();
        Hash digest =
                Hash.newBuilder().setDigest(ByteString.copyFrom(new byte[32])).build();
        KeyReplica replica =
                KeyReplica.newBuilder().setType("memory").setLocation("a").build();
        List<Event> events = Stream.of(
                        event("BlockStoreEvent")
                                .setBlockStore(KeyStored.newBuilder()
                                        .setMooncakeKey("k")
                                        .addReplicas(replica)
                                        .setBlockSize(-1)
                                        .addTokenIds(-1)),
                        event("BlockUpdateEvent")
                                .setBlockUpdate(KeyUpdated.newBuilder().setMooncakeKey("k")),
                        event("RemoveAllEvent").setRemoveAll(Cleared.getDefaultInstance()),
                        event("BlockStored")
                                .setBlockStored(BlocksStored.newBuilder()
                                        .addBlockHashes(digest)
                                        .setParentBlockHash(bits)
                                        .addTokenIds(1)
                                        .addTokenIds(2)
                                        .setTokenPairs(true)
                                        .setLoraId(0)
                                        .setCacheSalt("salt")),
                        event("BlockRemoved")
                                .setBlockRemoved(BlocksRemoved.newBuilder()
                                        .addBlockHashes(bits)
                                        .setMedium("CPU")),
                        event("AllBlocksCleared").setAllBlocksCleared(Cleared.getDefaultInstance()),
                        event("removed")
                                .setObject(ObjectChanged.newBuilder()
                                        .setObjectKey("k")
                                        .addSeqHashes(bits)),
                        event("X").setRaw(ByteString.fromHex("92a15801")))
                .map(Event.Builder::build)
                .toList();

        PublishResponse receipt = grpc.publish(PublishRequest.newBuilder()
                .setStream(stream)
                .addAllEvents(events)
                .build());

        StreamRecord record = grpc.getPage(
                        ReadRequest.newBuilder().addStreams(stream).build())
                .getRecords(0);
        assertThat(record.getBatch().getEventsList()).isEqualTo(events);
        assertThat(record.getCursor()).isEqualTo(receipt.getCursor());
    }

    @Test
    void shouldPassAPayloadThroughUntouchedAndEndAFollowAtItsLimit() {
        ByteString payload = ByteString.copyFrom(Events.batch("k"));
        grpc.publish(PublishRequest.newBuilder()
                .setStream(stream)
                .setPayload(payload)
                .setAck(Ack.ACK_LOGGED)
                .build());

        Iterator<Records> follow = grpc.follow(ReadRequest.newBuilder()
                .addStreams(stream)
                .setFromSequence(0)
                .setRaw(true)
                .setLimit(1)
                .build());

        List<StreamRecord> records = new ArrayList<>();
        follow.forEachRemaining(message -> records.addAll(message.getRecordsList()));
        assertThat(records).map(record -> record.getBatch().getPayload()).containsExactly(payload);
    }

    @Test
    void shouldTakeTheLargestPayload() {
        PublishRequest request = PublishRequest.newBuilder()
                .setStream(stream)
                .setPayload(ByteString.copyFrom(Events.paddedBatch("k", Limits.MAX_PAYLOAD_BYTES - 100)))
                .build();

        assertThat(grpc.publish(request).getLastSequence()).isZero();
        grpc.deleteStream(DeleteStreamRequest.newBuilder().setName(stream).build());
    }

    @Test
    void shouldAnswerAStreamOfPublishesInOrderAndGoOnAfterOneFails() {
        long counted = publishCount();
        PublishStreamClient client = new PublishStreamClient(stack.channel());

        for (int i = 0; i < 200; i++) {
            client.send(stream, Events.batch("k" + i), i % 50 == 0 ? Ack.ACK_STORED : Ack.ACK_LOGGED);
            if (i == 99) {
                client.send(stream, new byte[] {1}, Ack.ACK_LOGGED);
            }
        }
        client.halfClose();

        assertThat(client.awaitStatus()).isEqualTo(Status.OK);
        List<PublishResult> results = new ArrayList<>(client.results());
        assertThat(results.remove(100).getError().getCode()).isEqualTo(Status.Code.INVALID_ARGUMENT.value());
        assertThat(results)
                .map(result -> result.getResponse().getLastSequence())
                .isEqualTo(LongStream.range(0, 200).boxed().toList());
        assertThat(stack.api().log(stream)).isEqualTo(Events.numbered(200));
        assertThat(publishCount()).isGreaterThanOrEqualTo(counted + 200);
    }

    @Test
    void shouldTakeAStreamOfMoreBytesThanItsBoundAndGiveThemBackRaw() {
        PublishStreamClient client = new PublishStreamClient(stack.channel());
        List<byte[]> batches = IntStream.range(0, 120)
                .mapToObj(i -> Events.paddedBatch("k" + i, 100_000))
                .toList();

        batches.forEach(batch -> client.send(stream, batch, Ack.ACK_STORED));
        client.halfClose();

        assertThat(client.awaitStatus()).isEqualTo(Status.OK);
        assertThat(client.results()).hasSize(batches.size()).allMatch(PublishResult::hasResponse);
        List<ByteString> read = new ArrayList<>();
        grpc.follow(ReadRequest.newBuilder()
                        .addStreams(stream)
                        .setFromSequence(0)
                        .setRaw(true)
                        .setLimit(batches.size())
                        .build())
                .forEachRemaining(message -> message.getRecordsList()
                        .forEach(record -> read.add(record.getBatch().getPayload())));
        assertThat(read).isEqualTo(batches.stream().map(ByteString::copyFrom).toList());
        grpc.deleteStream(DeleteStreamRequest.newBuilder().setName(stream).build());
    }

    @Test
    void shouldManageStreamsAndGiveStats() {
        StreamSettings settings =
                StreamSettings.newBuilder().setModel("m").setTopic("").build();

        grpc.putStream(PutStreamRequest.newBuilder()
                .setName(stream)
                .setSettings(settings)
                .build());

        assertThat(grpc.getStream(GetStreamRequest.newBuilder().setName(stream).build())
                        .getSettings())
                .isEqualTo(settings);
        assertThat(grpc.listStreams(ListStreamsRequest.getDefaultInstance()).getStreamsList())
                .anyMatch(listed -> listed.getName().equals(stream));
        assertThat(grpc.getStats(GetStatsRequest.getDefaultInstance())
                        .getHistory()
                        .getStore())
                .isEqualTo("embedded");
        grpc.deleteStream(DeleteStreamRequest.newBuilder().setName(stream).build());
        assertThatThrownBy(() -> grpc.getStream(
                        GetStreamRequest.newBuilder().setName(stream).build()))
                .hasMessageStartingWith("NOT_FOUND: stream:");
    }

    @Test
    void shouldNameWhatIsWrongAndAppendNothing() {
        PublishRequest.Builder publish = PublishRequest.newBuilder().setStream(stream);

        assertThatThrownBy(() -> grpc.publish(publish.build())).hasMessageStartingWith("INVALID_ARGUMENT: events:");
        assertThatThrownBy(
                        () -> grpc.publish(publish.clone().addEvents(event("X")).build()))
                .hasMessage("INVALID_ARGUMENT: events[0].body: is missing");
        assertThatThrownBy(() -> grpc.publish(
                        publish.clone().setPayload(ByteString.fromHex("9200")).build()))
                .hasMessageContaining("cut short");
        assertThatThrownBy(() -> grpc.publish(publish.clone()
                        .setPayload(ByteString.copyFrom(new byte[17 << 20]))
                        .build()))
                .hasMessageStartingWith("RESOURCE_EXHAUSTED: A message of");
        assertThatThrownBy(() -> grpc.withCompression("gzip").publish(publish.build()))
                .hasMessage("UNIMPLEMENTED: Requests must not be compressed");
        assertThatThrownBy(() -> grpc.follow(
                                ReadRequest.newBuilder().setFrom("junk").build())
                        .next())
                .hasMessageStartingWith("INVALID_ARGUMENT: from:");
        assertThatThrownBy(() -> grpc.follow(
                                ReadRequest.newBuilder().addStreams(stream).build())
                        .next())
                .hasMessageStartingWith("NOT_FOUND: stream:");
    }

    @Test
    void shouldOfferHealthAndReflection() throws Exception {
        HealthCheckResponse health =
                HealthGrpc.newBlockingStub(stack.channel()).check(HealthCheckRequest.getDefaultInstance());
        var reflection = ServerReflectionGrpc.newBlockingV2Stub(stack.channel()).serverReflectionInfo();
        reflection.write(
                ServerReflectionRequest.newBuilder().setListServices("").build());

        assertThat(health.getStatus()).isEqualTo(HealthCheckResponse.ServingStatus.SERVING);
        assertThat(reflection
                        .read(30, TimeUnit.SECONDS)
                        .getListServicesResponse()
                        .getServiceList())
                .map(ServiceResponse::getName)
                .contains("kvstream.v1.KvStream");
        reflection.halfClose();
    }

    private long publishCount() {
        return grpc.getStats(GetStatsRequest.getDefaultInstance()).getGateway().getPublishes();
    }

    private static Event.Builder event(String type) {
        return Event.newBuilder().setType(type);
    }

    @Test
    void shouldAppendManyWholeBatchesOrNone() {
        PublishRequest.Builder request = PublishRequest.newBuilder().setStream("many-batches");
        IntStream.range(0, 3).forEach(i -> request.addPayloads(ByteString.copyFrom(Events.batch("k" + i))));

        assertThat(Stack.shared().grpc().publish(request.build()).getLastSequence())
                .isEqualTo(2);
        assertThatThrownBy(() -> Stack.shared()
                        .grpc()
                        .publish(request.addPayloads(ByteString.copyFromUtf8("x"))
                                .build()))
                .hasMessageContaining("payloads[3].batch:");
        request.clearPayloads().addAllPayloads(Collections.nCopies(4097, ByteString.copyFrom(Events.batch("k"))));
        assertThatThrownBy(() -> Stack.shared().grpc().publish(request.build()))
                .hasMessageContaining("over the limit of 4096");
        assertThat(Stack.shared().api().log("many-batches")).isEqualTo(Events.numbered(3));
    }
}
