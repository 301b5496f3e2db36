package dev.kvstream.gateway.backend;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.FindGapResponse;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.ServiceException;
import java.util.List;
import java.util.concurrent.BlockingQueue;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.LinkedBlockingQueue;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.Timeout;

class StoredWatermarkTest {
    private static final long FAR = System.nanoTime() + TimeUnit.HOURS.toNanos(1);

    private final BlockingQueue<CompletableFuture<PartitionInfo>> requests = new LinkedBlockingQueue<>();
    private final StoredWatermark watermark = new StoredWatermark(
            seqno -> {
                CompletableFuture<PartitionInfo> answer = new CompletableFuture<>();
                requests.add(answer);
                return answer;
            },
            range -> CompletableFuture.completedFuture(
                    range.getLastSeqno() == 2
                            ? FindGapResponse.newBuilder()
                                    .setGap(Gap.getDefaultInstance())
                                    .build()
                            : FindGapResponse.getDefaultInstance()));

    @Test
    void shouldReleaseManyPublishesWithOneRequestAtATime() {
        List<CompletableFuture<Receipt>> stored = List.of(await(1, 1), await(1, 2), await(1, 3));
        assertThat(requests).hasSize(1);

        requests.remove().complete(history(2).build());

        assertThat(stored).map(CompletableFuture::isDone).containsExactly(true, true, false);
        requests.remove().complete(history(3).build());
        assertThat(stored).allSatisfy(receipt -> assertThat(receipt).isCompleted());
        assertThat(requests).isEmpty();
    }

    @Test
    void shouldFailOnlyThePublishesThatWereOverwrittenOrLostWithTheRing() {
        List<CompletableFuture<Receipt>> stored =
                List.of(await(1, 1), await(1, 2), await(1, 3), await(1, 4), await(2, 100));
        PartitionInfo.Builder history =
                history(100).addEpochs(Epoch.newBuilder().setId(2).setFirstSeqno(100));
        history.getEpochsBuilder(0).setLastSeqno(3);
        history.getLastOverwriteBuilder().setFirstSeqno(2).setLastSeqno(2);

        requests.remove().complete(history.build());

        assertThat(stored)
                .map(StoredWatermarkTest::outcome)
                .containsExactly("stored", "DATA_LOSS", "stored", "DATA_LOSS", "stored");
    }

    @Test
    @Timeout(30)
    void shouldAskAgainAfterAFailureUntilTheDeadline() throws InterruptedException {
        CompletableFuture<Receipt> stored = await(1, 1);
        requests.remove().completeExceptionally(new ServiceException(ErrorCode.UNAVAILABLE, "down"));
        requests.take().complete(history(0).build());
        watermark.checkDeadlines(FAR - 1);
        assertThat(stored).isNotDone();

        watermark.checkDeadlines(FAR);

        assertThat(outcome(stored)).isEqualTo("DEADLINE_EXCEEDED");
    }

    private CompletableFuture<Receipt> await(long epoch, long seqno) {
        return watermark.await(
                Receipt.newBuilder()
                        .setEpoch(epoch)
                        .setFirstSeqno(seqno)
                        .setLastSeqno(seqno)
                        .build(),
                FAR);
    }

    private static PartitionInfo.Builder history(long head) {
        return PartitionInfo.newBuilder()
                .setHeadSeqno(head)
                .addEpochs(Epoch.newBuilder().setId(1).setFirstSeqno(1));
    }

    private static String outcome(CompletableFuture<Receipt> stored) {
        return stored.handle((receipt, failure) ->
                        failure == null ? "stored" : Failures.codeOf(failure).name())
                .getNow("waiting");
    }
}
