package dev.kvstream.simulation.tenancy;

import static dev.kvstream.simulation.tenancy.SharedPartition.A;
import static dev.kvstream.simulation.tenancy.SharedPartition.B;
import static org.assertj.core.api.Assertions.assertThatCode;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.internal.StreamChange;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.catalog.StreamChangeCheck;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** History's answer when a tenant wants to change or delete one of its own streams. */
class StreamChangeCheckTest {
    private static final String OTHERS_RECORDS = "another scope has records";

    private SharedPartition shared;

    @BeforeEach
    void start(@TempDir Path folder) throws Exception {
        shared = new SharedPartition(folder);
    }

    @AfterEach
    void stop() throws IOException {
        shared.close();
    }

    @Test
    void shouldRefuseToDeleteAForgottenNameUntilItsEarlierTenantsRecordsHaveExpired() throws IOException {
        shared.put("s", "a.c");
        shared.publishBatch("s", 1, "");
        shared.retire("s");
        shared.forgetEndedStreams();
        shared.put("s", "b.c");

        assertThatThrownBy(() -> check(B.tenancy(), "s", true)).hasMessageContaining(OTHERS_RECORDS);
        assertThatCode(() -> check(B.tenancy(), "s", false)).doesNotThrowAnyException();
        assertThatCode(() -> check(B.tenancy().toBuilder().addAllowedScopes("a").build(), "s", true))
                .doesNotThrowAnyException();

        shared.expireEverything();
        shared.publishBoth("s", 3);
        assertThatCode(() -> check(B.tenancy(), "s", true)).doesNotThrowAnyException();
    }

    @Test
    void shouldRefuseToDeleteAStreamWhoseEngineHasAnotherTenantsRecords() throws IOException {
        shared.put("fleet", "b.c");
        shared.put("fleet/pod", "a.c");
        shared.publishBoth("fleet/pod", 1);
        shared.put("fleet/pod", "b.c");

        assertThatThrownBy(() -> check(B.tenancy(), "fleet", true)).hasMessageContaining(OTHERS_RECORDS);
    }

    @Test
    void shouldAllowTheDeletionOfANameThatWasDeletedBeforeItChangedHands() throws IOException {
        shared.put("s", "a.c");
        shared.publishBoth("s", 1);
        shared.publisher().delete("s");
        shared.put("s", "b.c");
        shared.publishBoth("s", 3);

        assertThatCode(() -> check(B.tenancy(), "s", true)).doesNotThrowAnyException();
    }

    @Test
    void shouldNotAllowAChangeOfAStreamThatHistoryStillHasInAnotherScope() throws IOException {
        shared.put("s", "a.c");

        assertThatThrownBy(() -> check(B.tenancy(), "s", true)).hasMessageContaining("try again");
    }

    @Test
    void shouldRefuseAChangeWhileAnEngineInAnotherPartitionIsAnotherTenants() throws IOException {
        shared.put("fleet", "a.c");
        defineInAnotherPartition("fleet/pod", "a.c", 1);
        assertThatCode(() -> check(A.tenancy(), "fleet", false)).doesNotThrowAnyException();

        defineInAnotherPartition("fleet/pod", "b.c", 2);

        assertThatThrownBy(() -> check(A.tenancy(), "fleet", false)).hasMessageContaining("has discovered a stream");
        assertThatThrownBy(() -> check(A.tenancy(), "fleet", true)).hasMessageContaining("has discovered a stream");
    }

    private void defineInAnotherPartition(String stream, String collection, long seqno) {
        StreamDefinition.Builder definition = StreamDefinition.newBuilder();
        definition.getSettingsBuilder().setCollection(collection);
        Frame record = Frame.builder(RecordType.STREAM_DEFINED, stream)
                .seqno(seqno)
                .payload(definition.build().toByteArray())
                .build();
        new Catalog(shared.parts.history().store()).note(1, List.of(record));
    }

    private void check(Tenancy tenancy, String stream, boolean deletes) throws IOException {
        shared.parts.settle();
        new StreamChangeCheck(shared.parts.history().store())
                .require(StreamChange.newBuilder()
                        .setStream(stream)
                        .setTenancy(tenancy)
                        .setDeletes(deletes)
                        .build());
    }
}
