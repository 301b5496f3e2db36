package dev.kvstream.gateway.grpc;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.PublishResults;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.grpc.server.StreamedRequests;
import dev.kvstream.gateway.memory.RequestMemory;
import dev.kvstream.gateway.publish.Appender;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import io.grpc.Status;
import java.time.Duration;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Queue;
import java.util.concurrent.CompletableFuture;
import java.util.function.Consumer;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class PublishStreamCallTest {
    private final FakeServerCall<PublishResults> client = new FakeServerCall<>();
    private final Queue<Runnable> tasks = new ArrayDeque<>();
    /** A stream that is not listed has its partition at once. */
    private final Map<String, CompletableFuture<Integer>> placements = new HashMap<>();

    private final List<String> appendedKeys = new ArrayList<>();
    private final List<CompletableFuture<PublishResponse>> appends = new ArrayList<>();
    private final RequestMemory memory = new RequestMemory(32 << 20, 0, Duration.ofSeconds(20), () -> 0);
    private final FakeRequests requests = new FakeRequests();
    private final PublishStreamCall call =
            new PublishStreamCall(client, requests, Caller.LOCAL, new FakeAppender(), tasks::add);

    @Test
    void shouldAnswerInOrderInOneMessageAndThenEndAfterAHalfClose() {
        send("s", "a", 1);
        send("wrong,name", "b", 1);
        send("s", "c", 1);
        send("s", "d", 1);
        call.onCompleted();

        appends.get(2).complete(PublishResponse.newBuilder().setCursor("d").build());
        appends.get(1).completeExceptionally(new RefusedException(ErrorCode.UNAVAILABLE, "down"));
        runTasks();
        assertThat(client.messages).isEmpty();
        assertThat(client.status).isNull();
        answerAll();

        assertThat(client.messages).hasSize(1);
        assertThat(results()).containsExactly("a", "INVALID_ARGUMENT", "UNAVAILABLE", "d");
        assertThat(client.status).isEqualTo(Status.Code.OK);
    }

    @Test
    void shouldNotLetARequestOvertakeOneThatWaitsForItsPartition() {
        CompletableFuture<Integer> slow = new CompletableFuture<>();
        CompletableFuture<Integer> failing = new CompletableFuture<>();
        placements.putAll(Map.of("new", slow, "lost", failing));
        send("new", "a", 1);
        placements.remove("new");
        send("new", "b", 1);
        send("lost", "c", 1);
        assertThat(appendedKeys).isEmpty();

        slow.complete(0);
        send("new", "d", 1);
        runTasks();
        send("new", "e", 1);
        failing.completeExceptionally(new ServiceException(ErrorCode.UNAVAILABLE, "down"));
        answerAll();

        assertThat(appendedKeys).containsExactly("a", "b", "d", "e");
        assertThat(results()).containsExactly("a", "b", "UNAVAILABLE", "d", "e");
    }

    @ParameterizedTest
    @CsvSource({"1, 4096", "1048576, 8"})
    void shouldStopReadingAtItsBoundUntilTheClientHasTakenResults(int bytes, int bound) {
        client.ready = false;
        while (client.demand > 0 && appends.size() <= bound) {
            send("s", "k", bytes);
        }
        answerAll();
        assertThat(appends).hasSize(bound);
        assertThat(client.demand).isZero();
        assertThat(client.messages).isEmpty();

        client.ready = true;
        client.onReady.run();
        runTasks();

        assertThat(results()).hasSize(bound);
        assertThat(client.demand).isOne();
    }

    @Test
    void shouldAnswerWhatItTookAndNothingMoreOnceTheTokenHasExpired() {
        send("s", "a", 1);
        call.onTokenExpired();
        send("s", "b", 1);
        call.onCompleted();
        answerAll();

        assertThat(appendedKeys).containsExactly("a");
        assertThat(results()).containsExactly("a");
        assertThat(client.status).isEqualTo(Status.Code.UNAUTHENTICATED);
    }

    @Test
    void shouldAppendAndSendNothingAfterACancel() {
        CompletableFuture<Integer> slow = new CompletableFuture<>();
        placements.put("new", slow);
        send("s", "a", 1);
        send("new", "b", 1);

        client.onCancel.run();
        slow.complete(0);
        answerAll();

        assertThat(appendedKeys).containsExactly("a");
        assertThat(client.messages).isEmpty();
        assertThat(memory.usedBytes()).isZero();
    }

    @Test
    void shouldFailOnlyTheRequestForWhichThereWasNoRoom() {
        send("s", "a", 1);
        client.demand--;
        requests.onRefused.accept(new RefusedException(ErrorCode.RESOURCE_EXHAUSTED, "no room"));
        send("s", "c", 1);
        answerAll();

        assertThat(results()).containsExactly("a", "RESOURCE_EXHAUSTED", "c");
        assertThat(memory.usedBytes()).isZero();
    }

    @Test
    void shouldReadFewRequestsWhileTheGatewayIsCrowdedAndKeepLittleForUnreadResults() {
        RequestMemory.Reservation others = memory.reserve(20 << 20);
        client.ready = false;
        while (client.demand > 0) {
            send("s", "k", 1000);
        }
        others.release();
        answerAll();

        assertThat(appends).hasSize(PublishStreamCall.CROWDED_REQUESTS);
        assertThat(memory.usedBytes()).isEqualTo((long) appends.size() * StreamedRequests.MIN_RESERVED_BYTES);
    }

    @Test
    void shouldEndACallAndReleaseItsMemoryOnlyOnceItsResultsStayUnwritable() {
        client.ready = false;
        send("s", "a", 1);
        passLimit();
        answerAll();
        passLimit();
        client.ready = true;
        client.onReady.run();
        runTasks();

        client.ready = false;
        send("s", "b", 1);
        answerAll();
        passLimit();
        assertThat(client.status).isNull();
        call.checkResultsAreRead();

        assertThat(results()).containsExactly("a");
        assertThat(client.status).isEqualTo(Status.Code.DEADLINE_EXCEEDED);
        assertThat(memory.usedBytes()).isZero();
    }

    private void passLimit() {
        for (int i = 0; i < PublishStreamCall.MAX_UNWRITABLE_INTERVALS; i++) {
            call.checkResultsAreRead();
        }
    }

    private void send(String stream, String key, int bytes) {
        assertThat(client.demand--).isPositive();
        requests.nextBytes = bytes;
        call.onNext(PublishRequest.newBuilder()
                .setStream(stream)
                .setIdempotencyKey(key)
                .setPayload(ByteString.copyFrom(new byte[bytes]))
                .build());
    }

    /** Each response has its request's key as its cursor. */
    private void answerAll() {
        runTasks();
        for (int i = 0; i < appends.size(); i++) {
            appends.get(i)
                    .complete(PublishResponse.newBuilder()
                            .setCursor(appendedKeys.get(i))
                            .build());
        }
        runTasks();
    }

    private void runTasks() {
        while (!tasks.isEmpty()) {
            tasks.remove().run();
        }
    }

    private List<String> results() {
        return client.messages.stream()
                .flatMap(message -> message.getResultsList().stream())
                .map(result -> result.hasError()
                        ? Status.fromCodeValue(result.getError().getCode())
                                .getCode()
                                .name()
                        : result.getResponse().getCursor())
                .toList();
    }

    private final class FakeRequests implements StreamedRequests {
        int nextBytes;
        Consumer<RefusedException> onRefused = cause -> {};

        @Override
        public RequestMemory.Reservation takeReservation() {
            return memory.reserve(nextBytes);
        }

        @Override
        public void onRefused(Consumer<RefusedException> listener) {
            onRefused = listener;
        }

        @Override
        public boolean isCrowded() {
            return memory.isCrowded();
        }
    }

    private final class FakeAppender implements Appender {
        @Override
        public CompletableFuture<Integer> place(String stream) {
            return placements.getOrDefault(stream, CompletableFuture.completedFuture(0));
        }

        @Override
        public CompletableFuture<PublishResponse> append(
                CompletableFuture<Integer> placement, LogPublishRequest request) {
            assertThat(placement).isDone();
            return placement.thenCompose(partition -> {
                CompletableFuture<PublishResponse> response = new CompletableFuture<>();
                appendedKeys.add(request.getIdempotencyKey());
                appends.add(response);
                return response;
            });
        }
    }
}
