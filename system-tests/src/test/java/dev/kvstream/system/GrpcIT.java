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
import dev.kvstream.api.v1.PutStreamRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.protocol.Limits;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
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
