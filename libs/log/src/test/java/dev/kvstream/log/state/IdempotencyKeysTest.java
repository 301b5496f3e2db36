package dev.kvstream.log.state;

import static org.assertj.core.api.Assertions.assertThat;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.IdempotencyEntry;
import java.util.List;
import java.util.function.Supplier;
import org.junit.jupiter.api.Test;

class IdempotencyKeysTest {
    private final IdempotencyKeys keys = new IdempotencyKeys();

    @Test
    void shouldKeepASnapshotAsItWasWhileKeysComeAndGo() {
        keys.add(entry("a", 0));
        keys.add(entry("b", 1));
        Supplier<List<IdempotencyEntry>> snapshot = keys.snapshot();

        IdempotencyEntry again = entry("a", IdempotencyKeys.LIFETIME_NANOS + 2);
        keys.add(again);

        assertThat(snapshot.get()).containsExactly(entry("a", 0), entry("b", 1));
        assertThat(keys.snapshot().get()).containsExactly(again);
        assertThat(keys.find(again.getKeyDigest(), again.getTimeNanos())).isEqualTo(again);
    }

    @Test
    void shouldForgetTheOldestKeyPastTheLimit() {
        for (int i = 0; i <= IdempotencyKeys.MAX_KEYS; i++) {
            keys.add(entry("key " + i, 0));
        }

        assertThat(keys.find(ByteString.copyFromUtf8("key 0"), 0)).isNull();
        assertThat(keys.find(ByteString.copyFromUtf8("key 1"), 0)).isEqualTo(entry("key 1", 0));
    }

    private static IdempotencyEntry entry(String key, long timeNanos) {
        return IdempotencyEntry.newBuilder()
                .setKeyDigest(ByteString.copyFromUtf8(key))
                .setTimeNanos(timeNanos)
                .build();
    }
}
