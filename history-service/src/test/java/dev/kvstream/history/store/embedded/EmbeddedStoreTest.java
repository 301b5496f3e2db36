package dev.kvstream.history.store.embedded;

import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.HistoryStoreContract;
import java.io.IOException;
import java.nio.file.Path;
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
    void shouldRefuseALaterFormat() {
        store.close();
        try (MVStore file = MVStore.open(folder.resolve("history.mv").toString())) {
            file.setStoreVersion(HistoryStore.FORMAT_VERSION + 1);
        }

        assertThatThrownBy(this::open).hasMessageContaining("format version " + (HistoryStore.FORMAT_VERSION + 1));
    }
}
