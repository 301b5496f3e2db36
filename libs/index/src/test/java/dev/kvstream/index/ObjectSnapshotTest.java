package dev.kvstream.index;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.ObjectEvent;
import org.junit.jupiter.api.AutoClose;
import org.junit.jupiter.api.Test;

/** The order of Mooncake's objects in a snapshot. */
class ObjectSnapshotTest {
    @AutoClose
    private final StateFixture cache = new StateFixture();

    @Test
    void shouldPutAnObjectBeforeOneThatBranchesFromItsMiddle() {
        cache.apply(
                "{'event_type':'stored','object_key':'trunk','seq_hashes':[1,3],'token_ids':[1,2]}",
                "{'event_type':'stored','object_key':'branch','seq_hashes':[2],'parent_hash':1,'token_ids':[9]}");

        assertThat(KvBatch.scan(cache.snapshot("s").get(0)).decode())
                .extracting(event -> ((ObjectEvent) event).objectKey())
                .containsExactly("trunk", "branch");
    }
}
