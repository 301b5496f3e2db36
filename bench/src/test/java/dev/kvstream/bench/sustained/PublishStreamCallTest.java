package dev.kvstream.bench.sustained;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.PublishError;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.PublishResult;
import dev.kvstream.api.v1.PublishResults;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.Status;
import io.grpc.netty.NettyChannelBuilder;
import io.grpc.netty.NettyServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.net.InetAddress;
import java.net.InetSocketAddress;
import java.util.concurrent.atomic.AtomicInteger;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;

class PublishStreamCallTest {
    private static final PublishRequest ACCEPTED =
            PublishRequest.newBuilder().setStream("s").build();
    private static final PublishRequest REFUSED = PublishRequest.getDefaultInstance();

    private final AtomicInteger received = new AtomicInteger();
    private final Server server;
    private final ManagedChannel channel;

    PublishStreamCallTest() throws IOException {
        server = NettyServerBuilder.forAddress(new InetSocketAddress(InetAddress.getLoopbackAddress(), 0))
                .addService(new Gateway())
                .build()
                .start();
        channel = NettyChannelBuilder.forAddress(server.getListenSockets().get(0))
                .usePlaintext()
                .build();
    }

    @AfterEach
    void stop() {
        channel.shutdownNow();
        server.shutdownNow();
    }

    @Test
    void shouldWaitForTheResultOfEveryRequest() throws Exception {
        try (PublishStreamCall call = new PublishStreamCall(channel)) {
            for (int i = 0; i < 2000; i++) {
                call.send(ACCEPTED);
            }
            call.awaitResults();

            assertThat(received).hasValue(2000);
        }
    }

    @Test
    void shouldFailWhenARequestIsRefused() throws Exception {
        try (PublishStreamCall call = new PublishStreamCall(channel)) {
            call.send(ACCEPTED);
            call.send(REFUSED);

            assertThatThrownBy(call::awaitResults).hasMessageContaining("code 8, The ring is full");
        }
    }

    private final class Gateway extends KvStreamGrpc.KvStreamImplBase {
        @Override
        public StreamObserver<PublishRequest> publishStream(StreamObserver<PublishResults> results) {
            return new StreamObserver<>() {
                @Override
                public void onNext(PublishRequest request) {
                    received.incrementAndGet();
                    PublishResult.Builder result = PublishResult.newBuilder();
                    if (request.equals(ACCEPTED)) {
                        result.setResponse(PublishResponse.getDefaultInstance());
                    } else {
                        result.setError(PublishError.newBuilder()
                                .setCode(Status.Code.RESOURCE_EXHAUSTED.value())
                                .setMessage("The ring is full"));
                    }
                    results.onNext(
                            PublishResults.newBuilder().addResults(result).build());
                }

                @Override
                public void onError(Throwable cancelled) {}

                @Override
                public void onCompleted() {
                    results.onCompleted();
                }
            };
        }
    }
}
