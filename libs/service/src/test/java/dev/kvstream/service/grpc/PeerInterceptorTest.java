package dev.kvstream.service.grpc;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AppendResponse;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.HistoryGrpc;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import io.grpc.ClientInterceptors;
import io.grpc.Metadata;
import java.io.IOException;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import org.junit.jupiter.api.Test;

class PeerInterceptorTest {
    @Test
    void shouldWaitForAServiceThatHasNoneOfThisReleasesMethods() throws IOException {
        try (InProcessService older = new InProcessService(server -> {})) {
            HistoryGrpc.HistoryStub history = HistoryGrpc.newStub(
                    ClientInterceptors.intercept(older.channel, new PeerInterceptor("history:8083", new Metadata())));
            StreamRequester<AppendRequest, AppendResponse> appends =
                    new StreamRequester<>(history::append, AppendResponse::getId);

            List<CompletableFuture<?>> calls = List.of(
                    Calls.call(history::attach, AttachRequest.getDefaultInstance()),
                    appends.send(id -> AppendRequest.getDefaultInstance(), System.nanoTime()));

            assertThat(calls)
                    .allSatisfy(call -> assertThatThrownBy(() -> Futures.await(call))
                            .isInstanceOf(RefusedException.class)
                            .matches(Failures::isRetryable)
                            .hasMessageStartingWith("The service at history:8083 runs an older release"));
        }
    }
}
