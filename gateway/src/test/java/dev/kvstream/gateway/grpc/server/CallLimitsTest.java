package dev.kvstream.gateway.grpc.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishRequest;
import io.grpc.Status;
import io.vertx.core.MultiMap;
import io.vertx.core.buffer.Buffer;
import java.util.HexFormat;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

@Timeout(60)
class CallLimitsTest {
    @AutoClose
    private final TestServer server = new TestServer(16 << 20);

    @ParameterizedTest
    @CsvSource({"Publish, 00", "Publish, 0000f000000a", "Publish, 00000000020a00", "PublishStream, 0000f000000a"})
    void shouldEndACallThatStallsBeforeItsRequestIsWhole(String method, String hex) throws Exception {
        CompletableFuture<MultiMap> answer = server.begin(method, HexFormat.of().parseHex(hex));
        if (method.equals("PublishStream")) {
            TestServer.Handler handler = server.nextHandler();
            handler.run(() -> handler.call.request(1));
        }
        await().until(() -> server.memory.usedBytes() > 0);

        await().until(() -> {
            passTimeout();
            return answer.isDone();
        });

        assertThat(codeOf(answer.get())).isEqualTo(Status.Code.DEADLINE_EXCEEDED);
        assertThat(server.memory.usedBytes()).isZero();
    }

    @Test
    void shouldLeaveAStreamOpenThatIsIdleBetweenMessages() throws Exception {
        var unused = server.begin("PublishStream", HexFormat.of().parseHex("00000000030a0173"));
        TestServer.Handler handler = server.nextHandler();
        handler.run(() -> handler.call.request(2));
        await().until(() -> handler.events.contains("s") && server.memory.usedBytes() == 0);

        passTimeout();

        handler.run(() -> assertThat(handler.events).containsExactly("s"));
    }

    @Test
    void shouldRefuseAMessageWithoutRoomAndReleaseThatOfACallerWhoLeaves() {
        PublishRequest request = PublishRequest.newBuilder()
                .setPayload(ByteString.copyFrom(new byte[15 << 20]))
                .build();
        var first = KvStreamGrpc.newFutureStub(server.channel).publish(request);
        var second = KvStreamGrpc.newFutureStub(server.channel).publish(request);
        await().until(server.memory::isCrowded);

        assertThatThrownBy(() -> KvStreamGrpc.newBlockingStub(server.channel).publish(request))
                .hasMessage(
                        "RESOURCE_EXHAUSTED: This gateway has its limit of 32 MiB of requests in memory; try again");

        first.cancel(true);
        second.cancel(true);
        await().until(() -> server.memory.usedBytes() == 0);
    }

    @Test
    void shouldRefuseAMessageOfMillionsOfEmptyEventsWithoutParsingIt() {
        int events = 4 << 20;
        Buffer body = Buffer.buffer().appendByte((byte) 0).appendInt(2 * events);
        for (int i = 0; i < events; i++) {
            body.appendShort((short) 0x1200);
        }

        assertThat(codeOf(server.post("Publish", "te", "trailers", body.getBytes())))
                .isEqualTo(Status.Code.OUT_OF_RANGE);
        assertThat(server.memory.usedBytes()).isZero();
    }

    @Test
    void shouldEndTheLongestHeldCallWhenOneMoreIsHeldBack() throws Exception {
        byte[] unwanted = new byte[MessageReader.PREFIX_BYTES];
        CompletableFuture<MultiMap> oldest = server.begin("PublishStream", unwanted);
        server.nextHandler();
        await().until(() -> server.heldBackCalls.count() == 1);
        var unusedSecond = server.begin("PublishStream", unwanted);
        server.nextHandler();
        await().until(() -> server.heldBackCalls.count() == 2);

        var unusedNewest = server.begin("PublishStream", unwanted);

        assertThat(codeOf(oldest.get())).isEqualTo(Status.Code.RESOURCE_EXHAUSTED);
        TestServer.Handler newest = server.nextHandler();
        newest.run(() -> newest.call.request(1));
        assertThat(newest.events).containsExactly("");
        assertThat(server.heldBackCalls.count()).isOne();
    }

    private void passTimeout() {
        server.nowNanos.addAndGet(TestServer.TIMEOUT.toNanos());
        server.memory.endOverdue();
    }

    private static Status.Code codeOf(MultiMap answer) {
        return Status.fromCodeValue(Integer.parseInt(answer.get("grpc-status"))).getCode();
    }
}
