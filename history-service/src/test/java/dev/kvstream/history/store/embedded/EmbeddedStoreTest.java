package dev.kvstream.history.store.embedded;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.HistoryStoreContract;
import dev.kvstream.history.store.Segment;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.List;
import org.h2.mvstore.MVStore;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

class EmbeddedStoreTest extends HistoryStoreContract {
    @TempDir
    Path folder;

    @Override
    protected HistoryStore open() throws IOException {
        return new EmbeddedStore(folder.resolve("history.mv"));
    }

    @Test
    void shouldWriteEachAppendToTheFileOnlyOnce() throws IOException {
        int unusedPartition = 9;
        int appends = 20;
        byte[] payload = new byte[300_000];
        for (int seqno = 1; seqno <= appends; seqno++) {
            store.segments(unusedPartition)
                    .put(List.of(Segment.of(
                            1, true, List.of(batch(seqno, "a").payload(payload).build()))));
            assertThat(store.swapHead(unusedPartition, seqno - 1, PartitionInfo.getDefaultInstance()))
                    .isTrue();
        }

        assertThat(Files.size(folder.resolve("history.mv"))).isLessThan(appends * payload.length * 11L / 10);
    }

    @Test
    void shouldWriteEachBlobToTheFileOnlyOnce() throws IOException {
        int blobs = 20;
        ByteString bytes = ByteString.copyFrom(new byte[300_000]);
        for (int number = 1; number <= blobs; number++) {
            store.putBlob(0, "chunk", number, bytes);
        }

        assertThat(Files.size(folder.resolve("history.mv"))).isLessThan(blobs * bytes.size() * 11L / 10);
    }

    @Test
    void shouldRefuseALaterFormat() {
        store.close();
        try (MVStore file = MVStore.open(folder.resolve("history.mv").toString())) {
            file.setStoreVersion(HistoryStore.FORMAT_VERSION + 1);
        }

        assertThatThrownBy(this::open).hasMessageContaining("format version " + (HistoryStore.FORMAT_VERSION + 1));
    }
}
