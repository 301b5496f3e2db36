package dev.kvstream.system;

import static dev.kvstream.system.support.Waits.eventually;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.GrpcClient;
import dev.kvstream.system.support.SseClient;
import dev.kvstream.system.support.Stack;
import io.grpc.ManagedChannel;
import io.grpc.ManagedChannelBuilder;
import java.io.IOException;
import java.net.http.HttpRequest;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;

@ResourceLock(Stack.SHARED)
class SlowConsumerIT {
    /** 160 MiB, which is more than the ring holds. */
    private static final int BATCHES = 1280;

    private static final int BATCH_BYTES = 128 << 10;

    @Test
    void shouldSpendLittleOnClientsThatStopReadingAndLetThemCatchUpLater() throws IOException {
        Stack stack = Stack.shared();
        Api api = stack.api();
        api.put("slow", "").json();
        List<Long> pids = Stack.SERVICES.stream().map(stack::pid).toList();
        ManagedChannel ownConnection = ManagedChannelBuilder.forAddress("127.0.0.1", stack.port())
                .usePlaintext()
                .build();
        try (SseClient stalledSse = new SseClient(api, "stream=slow", record -> {});
                GrpcClient stalledGrpc =
                        new GrpcClient(ownConnection, ReadRequest.newBuilder().addStreams("slow"), record -> {});
                GrpcClient prompt = GrpcClient.follow(stack.channel(), "slow", "latest")) {
            long deliveredBefore = api.stats().at("/gateway/delivered_records").asLong();

            for (int i = 0; i < BATCHES; i++) {
                HttpRequest.Builder publish = api.publishing(
                        "slow", i % 64 == 0 ? "stored" : "logged", Events.paddedBatch("k" + i, BATCH_BYTES));
                api.send(publish).json();
            }

            prompt.awaitSeen(Events.numbered(BATCHES));
            JsonNode gateway = api.stats().get("gateway");
            assertThat(gateway.get("stalled_followers").asInt()).isEqualTo(2);
            assertThat(gateway.get("delivered_records").asLong() - deliveredBefore - BATCHES)
                    .as("what the two connections hold")
                    .isLessThan(BATCHES / 4);
            stalledSse.read();
            stalledGrpc.read().awaitSeen(Events.numbered(BATCHES));
            stalledSse.awaitSeen(Events.numbered(BATCHES));
        } finally {
            ownConnection.shutdownNow();
            api.delete("slow");
        }
        assertThat(Stack.SERVICES.stream().map(stack::pid))
                .as("none ran out of memory")
                .isEqualTo(pids);
        eventually().until(() -> api.stats().at("/gateway/followers").asInt() == 0);
    }
}
