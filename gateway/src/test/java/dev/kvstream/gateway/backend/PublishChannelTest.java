package dev.kvstream.gateway.backend;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.PublishGroup;
import dev.kvstream.api.internal.PublishOutcomes;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.gateway.memory.Quota;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Statuses;
import dev.kvstream.service.grpc.StreamResponder;
import io.grpc.ManagedChannel;
import io.grpc.Server;
import io.grpc.inprocess.InProcessChannelBuilder;
import io.grpc.inprocess.InProcessServerBuilder;
import io.grpc.stub.StreamObserver;
import java.io.IOException;
import java.util.ArrayList;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

/** The channel against a publisher in this process, which answers a group only when the test says so. */
@Timeout(30)
class PublishChannelTest {
    private static final long FAR = System.nanoTime() + TimeUnit.HOURS.toNanos(1);

    private static final byte[] PAYLOAD = new byte[4 << 20];

    private record Received(PublishGroup group, CompletableFuture<PublishOutcomes> answer) {}

    private final List<Received> received = new ArrayList<>();
    private final Quota unansweredBytes = Quota.ofBytes(256 << 20, "publishes");
    private Server server;
    private ManagedChannel connection;
    private PublishChannel channel;
    private int calls;

    @BeforeEach
    void connect() throws IOException {
        String name = InProcessServerBuilder.generateName();
        PublisherGrpc.AsyncService publisher = new PublisherGrpc.AsyncService() {
            @Override
            public StreamObserver<PublishGroup> publish(StreamObserver<PublishOutcomes> observer) {
                calls++;
                return new StreamResponder<>(observer, 64, group -> {
                    received.add(new Received(group, new CompletableFuture<>()));
                    return received.get(received.size() - 1).answer();
                });
            }
        };
        server = InProcessServerBuilder.forName(name)
                .directExecutor()
                .addService(PublisherGrpc.bindService(publisher))
                .build()
                .start();
        connection = InProcessChannelBuilder.forName(name).directExecutor().build();
        channel = new PublishChannel(connection, unansweredBytes);
    }

    @AfterEach
    void close() {
        connection.shutdownNow();
        server.shutdownNow();
    }

    @Test
    void shouldSendWhatWaitsAsOneGroupInOrderAndGiveEachItsOwnOutcome() {
        List<CompletableFuture<Receipt>> receipts = Stream.of("1", "2", "3", "refused", "5")
                .map(stream -> publish(stream, 10, FAR))
                .toList();

        answer(0);
        answer(1);
        answer(2);

        assertThat(received).map(each -> each.group().getPublishesCount()).containsExactly(1, 1, 3);
        assertThat(receipts).map(PublishChannelTest::outcome).containsExactly("1", "2", "3", "refused NOT_FOUND", "5");
        assertThat(calls).isOne();
        assertThat(unansweredBytes.used()).isZero();
    }

    @Test
    void shouldHoldBackWhatIsPastTheWindowAndRefuseWhatIsPastTheGatewaysBound() {
        List<CompletableFuture<Receipt>> receipts =
                IntStream.range(0, 64).mapToObj(i -> publish("1", 4 << 20, FAR)).toList();

        assertThat(received).hasSize(1);
        assertThat(receipts.subList(0, 63)).noneMatch(CompletableFuture::isDone);
        assertThat(outcome(receipts.get(63))).isEqualTo("refused RESOURCE_EXHAUSTED");
    }

    @Test
    void shouldFailEachPublishAtItsOwnDeadlineAndTellWhetherItWasSent() {
        List<CompletableFuture<Receipt>> receipts = List.of(
                publish("1", 10, FAR), publish("2", 10, FAR + 1), publish("3", 10, FAR), publish("4", 10, FAR + 1));

        channel.checkDeadlines(FAR);
        IntStream.range(0, 3).forEach(this::answer);

        assertThat(receipts)
                .map(PublishChannelTest::outcome)
                .containsExactly("unknown DEADLINE_EXCEEDED", "2", "refused UNAVAILABLE", "4");
        assertThat(unansweredBytes.used()).isZero();
    }

    @Test
    void shouldOpenANewCallAfterOneBreaks() {
        CompletableFuture<Receipt> broken = publish("1", 10, FAR);
        received.get(0).answer().completeExceptionally(new ServiceException(ErrorCode.INTERNAL, "broken"));
        assertThat(outcome(broken)).isEqualTo("unknown INTERNAL");

        CompletableFuture<Receipt> next = publish("2", 10, FAR);
        answer(1);

        assertThat(outcome(next)).isEqualTo("2");
        assertThat(calls).isEqualTo(2);
    }

    private CompletableFuture<Receipt> publish(String stream, int bytes, long deadlineNanos) {
        ByteString batch = UnsafeByteOperations.unsafeWrap(PAYLOAD, 0, bytes);
        return channel.publish(
                LogPublishRequest.newBuilder()
                        .setStream(stream)
                        .addBatches(batch)
                        .build(),
                deadlineNanos);
    }

    /** A publish's seqno is its stream's name. */
    private void answer(int index) {
        PublishGroup group = received.get(index).group();
        PublishOutcomes.Builder outcomes = PublishOutcomes.newBuilder().setId(group.getId());
        for (LogPublishRequest publish : group.getPublishesList()) {
            if (publish.getStream().equals("refused")) {
                outcomes.addOutcomesBuilder()
                        .setError(Statuses.toMessage(new RefusedException(ErrorCode.NOT_FOUND, "no")));
            } else {
                outcomes.addOutcomesBuilder().getReceiptBuilder().setLastSeqno(Long.parseLong(publish.getStream()));
            }
        }
        received.get(index).answer().complete(outcomes.build());
    }

    private static String outcome(CompletableFuture<Receipt> receipt) {
        return receipt.handle((done, failure) -> failure == null
                        ? Long.toString(done.getLastSeqno())
                        : (Failures.isRefusal(failure) ? "refused " : "unknown ") + Failures.codeOf(failure))
                .join();
    }
}
