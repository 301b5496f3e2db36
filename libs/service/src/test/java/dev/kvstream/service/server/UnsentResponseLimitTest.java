package dev.kvstream.service.server;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.PopRequest;
import dev.kvstream.api.internal.PubSubGrpc;
import dev.kvstream.api.internal.WorkItem;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.ManagedChannel;
import io.grpc.Metadata;
import io.grpc.Server;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.net.InetSocketAddress;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class UnsentResponseLimitTest {
    private static final int LARGE_BYTES = 2 << 20;

    @Test
    void shouldRefuseOnlyLargeReadsWhileOthersHaveNotBeenTaken() throws IOException {
        Server server = NettyServerBuilder.forAddress(new InetSocketAddress("127.0.0.1", 0))
                .directExecutor()
                .intercept(new UnsentResponseLimit(LARGE_BYTES))
                .addService(new Pages())
                .addService(new WorkList())
                .build()
                .start();
        ManagedChannel channel = NettyChannelBuilder.forAddress("127.0.0.1", server.getPort())
                .usePlaintext()
                .flowControlWindow(65_535)
                .build();
        try {
            ClientCall<HistoryReadRequest, HistoryReadResponse> unread =
                    channel.newCall(HistoryGrpc.getReadMethod(), CallOptions.DEFAULT);
            CompletableFuture<Metadata> answered = new CompletableFuture<>();
            unread.start(
                    new ClientCall.Listener<>() {
                        @Override
                        public void onHeaders(Metadata headers) {
                            answered.complete(headers);
                        }
                    },
                    new Metadata());
            unread.sendMessage(requestFor(LARGE_BYTES));
            unread.halfClose();
            // A read that came first would take the room, and this call would be the one that is refused.
            await().until(answered::isDone);

            await().untilAsserted(() -> assertThatThrownBy(() -> read(channel, LARGE_BYTES))
                    .isInstanceOf(RefusedException.class)
                    .hasMessage("The service has its limit of 2 MiB of responses to send; try again"));

            assertThat(read(channel, 10)).isEqualTo(10);
            assertThat(Calls.await(PubSubGrpc.newStub(channel)::pop, PopRequest.getDefaultInstance()))
                    .isEqualTo(WorkList.ITEM);

            unread.cancel("The test has seen the refusal", null);
            await().ignoreExceptions().until(() -> read(channel, LARGE_BYTES) == LARGE_BYTES);
            await().ignoreExceptions().until(() -> read(channel, LARGE_BYTES) == LARGE_BYTES);
        } finally {
            channel.shutdownNow();
            server.shutdownNow();
        }
    }

    private static int read(ManagedChannel channel, int bytes) {
        return Calls.await(HistoryGrpc.newStub(channel)::read, requestFor(bytes))
                .getFrames()
                .size();
    }

    private static HistoryReadRequest requestFor(int bytes) {
        return HistoryReadRequest.newBuilder().setMaxBytes(bytes).build();
    }

    private static final class WorkList extends PubSubGrpc.PubSubImplBase {
        static final WorkItem ITEM =
                WorkItem.newBuilder().setList("x".repeat(LARGE_BYTES)).build();

        @Override
        public void pop(PopRequest request, StreamObserver<WorkItem> observer) {
            observer.onNext(ITEM);
            observer.onCompleted();
        }
    }

    private static final class Pages extends HistoryGrpc.HistoryImplBase {
        @Override
        public void read(HistoryReadRequest request, StreamObserver<HistoryReadResponse> observer) {
            observer.onNext(HistoryReadResponse.newBuilder()
                    .setFrames(ByteString.copyFrom(new byte[request.getMaxBytes()]))
                    .build());
            observer.onCompleted();
        }
    }
}
