package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.common.util.concurrent.ListenableFuture;
import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.Event;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.protocol.Limits;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.PublishStreamClient;
import dev.kvstream.system.support.Stack;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import io.grpc.Status;
import java.io.IOException;
import java.net.InetAddress;
import java.net.Socket;
import java.util.ArrayList;
import java.util.List;
import java.util.UUID;
import java.util.concurrent.ExecutionException;
import java.util.stream.Collectors;
import java.util.stream.IntStream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

/** Many large requests at once, clients that stall, and the sizes of gRPC's messages. */
@ResourceLock(Stack.SHARED)
class CrowdsIT {
    private final Stack stack = Stack.shared();
    private final Api api = stack.api();
    private final String stream = "crowd-" + UUID.randomUUID();
    private final List<Long> pids = Stack.SERVICES.stream().map(stack::pid).toList();
    private final List<Socket> sockets = new ArrayList<>();
    /** It has gRPC's default limits. */
    private final ManagedChannel channel = ManagedChannelBuilder.forAddress("127.0.0.1", stack.port())
            .usePlaintext()
            .build();

    private final KvStreamGrpc.KvStreamBlockingStub grpc = KvStreamGrpc.newBlockingStub(channel);

    @AfterEach
    void cleanUp() throws IOException {
        channel.shutdownNow();
        for (Socket socket : sockets) {
            socket.close();
        }
        api.delete(stream);
        assertThat(Stack.SERVICES.stream().map(stack::pid))
                .as("none ran out of memory")
                .isEqualTo(pids);
    }

    @Test
    void shouldTakeOrRefuseEachOfMorePublishesThanTheHeapHolds() throws InterruptedException {
        PublishRequest request = publishOf(Events.paddedBatch("k", 15 << 20));
        List<ListenableFuture<PublishResponse>> calls = IntStream.range(0, 20)
                .mapToObj(i -> KvStreamGrpc.newFutureStub(channel).publish(request))
                .toList();

        List<Status.Code> codes = new ArrayList<>();
        for (ListenableFuture<PublishResponse> call : calls) {
            try {
                call.get();
                codes.add(Status.Code.OK);
            } catch (ExecutionException e) {
                codes.add(Status.fromThrowable(e).getCode());
            }
        }

        assertThat(codes).containsOnly(Status.Code.OK, Status.Code.RESOURCE_EXHAUSTED);
    }

    @Test
    void shouldServeOthersWhileLargeBodiesStall() throws IOException {
        for (int i = 0; i < 8; i++) {
            send("POST /api/v1/match HTTP/1.1\r\nHost: test\r\nContent-Length: %d\r\n\r\n".formatted(16 << 20))
                    .getOutputStream()
                    .write(new byte[(16 << 20) - 1]);
        }

        api.publish(stream, Events.block(1, "GPU")).json();
        api.post("/api/v1/match", "{'token_ids':[1,1]}").json();
        grpc.publish(publishOf(Events.batch("small")));
        byte[] large = Events.paddedBatch("large", 12 << 20);
        eventually()
                .until(() -> api.send(api.publishing(stream, "stored", large)).status() == 200);
    }

    @Test
    void shouldCutOffFollowersThatWouldLeaveMoreThanTheHeapUnread() throws IOException {
        grpc.publish(publishOf(Events.paddedBatch("k", 8 << 20)));
        long delivered = gatewayStat("delivered_records");
        long followers = gatewayStat("followers");
        for (int i = 0; i < 36; i++) {
            send("GET /api/v1/events?follow=true&from=earliest&stream=%s HTTP/1.1\r\nHost: test\r\n\r\n"
                    .formatted(stream));
        }

        // The total for unsent responses holds six of the records, so these are sent only after others are cut off.
        eventually().until(() -> gatewayStat("delivered_records") >= delivered + 10);
        eventually().until(() -> gatewayStat("followers") < followers + 36);
        api.publish(stream, Events.update("small")).json();
    }

    @Test
    void shouldLetADefaultClientFollowABatchOfOver4MibAndResumeInsideIt() {
        List<String> keys = IntStream.range(0, 6).mapToObj(i -> "k" + i).toList();
        api.publish(
                        stream,
                        keys.stream()
                                .map(key -> Events.paddedUpdate(key, 1 << 20))
                                .collect(Collectors.joining()))
                .json();

        List<StreamRecord> parts = new ArrayList<>();
        grpc.follow(read().setFromSequence(0).setLimit(1).build())
                .forEachRemaining(message -> parts.addAll(message.getRecordsList()));

        assertThat(parts.stream().flatMap(part -> part.getBatch().getEventsList().stream()))
                .map(event -> event.getBlockUpdate().getMooncakeKey())
                .isEqualTo(keys);

        List<StreamRecord> rest = new ArrayList<>();
        grpc.follow(read().setFrom(parts.get(0).getCursor()).setLimit(1).build())
                .forEachRemaining(message -> rest.addAll(message.getRecordsList()));
        assertThat(rest.stream().flatMap(part -> part.getBatch().getEventsList().stream()))
                .map(event -> event.getBlockUpdate().getMooncakeKey())
                .containsExactly("k3", "k4", "k5");
    }

    @Test
    void shouldLetADefaultClientReadPagesInBothDirections() {
        grpc.publish(publishOf(Events.paddedBatch("a", 1_500_000)));
        grpc.publish(publishOf(Events.paddedBatch("b", 3_500_000)));
        grpc.publish(publishOf(Events.paddedBatch("c", 1_500_000)));

        List<Long> forwards = new ArrayList<>();
        for (Records page = null; page == null || page.getMore(); forwards.addAll(sequencesOf(page))) {
            page = grpc.getPage(
                    read().setFrom(page == null ? "earliest" : page.getCursor()).build());
        }
        List<Long> backwards = new ArrayList<>();
        for (Records page = null; backwards.size() < 3; backwards.addAll(0, sequencesOf(page))) {
            page = grpc.getPage(
                    read().setBefore(page == null ? "latest" : page.getCursor()).build());
        }

        assertThat(forwards).containsExactly(0L, 1L, 2L);
        assertThat(backwards).containsExactly(0L, 1L, 2L);
    }

    @Test
    void shouldRefuseOneByteOver16MibAsOutOfRangeInEveryField() {
        ByteString over = ByteString.copyFrom(new byte[Limits.MAX_PAYLOAD_BYTES + 1]);
        PublishRequest.Builder empty = PublishRequest.newBuilder().setStream(stream);

        for (PublishRequest.Builder request : List.of(
                empty.clone().setPayload(over),
                empty.clone().addPayloads(over.substring(0, 9)).addPayloads(over.substring(9)),
                empty.clone().addEvents(Event.newBuilder().setRaw(over)),
                empty.clone().addCloudEventsBytes(over))) {
            assertThatThrownBy(() -> grpc.publish(request.build()))
                    .hasMessageMatching("OUT_OF_RANGE: \\w+: \\d+ bytes is over the limit of 16 MiB");
        }
        PublishStreamClient streamed = new PublishStreamClient(channel);
        streamed.send(stream, over.toByteArray(), Ack.ACK_STORED);
        streamed.send(stream, Events.batch("k"), Ack.ACK_STORED);
        streamed.halfClose();
        assertThat(streamed.awaitStatus().isOk()).isTrue();
        assertThat(streamed.results())
                .map(result -> Status.fromCodeValue(result.getError().getCode()).getCode())
                .containsExactly(Status.Code.OUT_OF_RANGE, Status.Code.OK);
    }

    private long gatewayStat(String name) {
        return api.stats().at("/gateway/" + name).asLong();
    }

    private Socket send(String head) throws IOException {
        Socket socket = new Socket(InetAddress.getLoopbackAddress(), stack.port());
        sockets.add(socket);
        socket.getOutputStream().write(head.getBytes(UTF_8));
        return socket;
    }

    private PublishRequest publishOf(byte[] batch) {
        return PublishRequest.newBuilder()
                .setStream(stream)
                .setPayload(ByteString.copyFrom(batch))
                .build();
    }

    private ReadRequest.Builder read() {
        return ReadRequest.newBuilder().addStreams(stream);
    }

    private static List<Long> sequencesOf(Records page) {
        return page.getRecordsList().stream()
                .filter(StreamRecord::hasBatch)
                .map(record -> record.getBatch().getSequence())
                .toList();
    }
}
