package dev.kvstream.service.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.FeedRequest;
import dev.kvstream.api.internal.FeedResponse;
import dev.kvstream.api.internal.ReplayGrpc;
import io.grpc.stub.ClientCallStreamObserver;
import io.grpc.stub.ClientResponseObserver;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;

class StreamResponderTest {
    private static final int MAX_OUTSTANDING = 4;

    private final List<Long> taken = new ArrayList<>();
    private final List<Long> answered = new ArrayList<>();
    private ClientCallStreamObserver<FeedRequest> requests;

    @Test
    void shouldTakeNoMoreRequestsWhileItsCallerDoesNotRead() throws IOException {
        ReplayGrpc.AsyncService replay = new ReplayGrpc.AsyncService() {
            @Override
            public StreamObserver<FeedRequest> feed(StreamObserver<FeedResponse> observer) {
                return new StreamResponder<>(observer, MAX_OUTSTANDING, request -> {
                    taken.add(request.getId());
                    return CompletableFuture.completedFuture(
                            FeedResponse.newBuilder().setId(request.getId()).build());
                });
            }
        };
        try (InProcessService service =
                new InProcessService(server -> server.addService(ReplayGrpc.bindService(replay)))) {
            var unused = ReplayGrpc.newStub(service.channel).feed(new StalledReader());
            List<Long> ids = LongStream.range(0, 20).boxed().toList();

            ids.forEach(id -> requests.onNext(FeedRequest.newBuilder().setId(id).build()));

            assertThat(taken).hasSize(MAX_OUTSTANDING);
            requests.request(100);
            assertThat(answered).isEqualTo(ids);
        }
    }

    private final class StalledReader implements ClientResponseObserver<FeedRequest, FeedResponse> {
        @Override
        public void beforeStart(ClientCallStreamObserver<FeedRequest> call) {
            requests = call;
            call.disableAutoRequestWithInitial(0);
        }

        @Override
        public void onNext(FeedResponse response) {
            answered.add(response.getId());
        }

        @Override
        public void onError(Throwable failure) {}

        @Override
        public void onCompleted() {}
    }
}
