package dev.kvstream.zmq.feed;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.Tokens;
import java.util.List;
import org.junit.jupiter.api.Test;

class FeedStartTest {
    @Test
    void shouldRecogniseABatchByItsFingerprintWithOrWithoutItsTokens() {
        byte[] batch = batchAt(1.5);
        int fromHistory = FeedStart.fingerprintOf(TokenRedactor.redact(KvBatch.scan(batch)));

        assertThat(FeedStart.isFingerprintOf(batch, FeedStart.fingerprintOf(batch)))
                .isTrue();
        assertThat(FeedStart.isFingerprintOf(batch, fromHistory)).isTrue();
        assertThat(FeedStart.isFingerprintOf(batchAt(2.5), fromHistory))
                .as("a batch of another run")
                .isFalse();
        assertThat(FeedStart.isFingerprintOf(new byte[] {1}, fromHistory)).isFalse();
    }

    private static byte[] batchAt(double time) {
        return BatchWriter.batch(
                time, List.of(BlockStored.of(List.of(BlockHash.of(1)), null, Tokens.adopt(new long[] {7}), 1, "GPU")));
    }
}
