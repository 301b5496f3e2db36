package dev.kvstream.simulation.tenancy;

import static dev.kvstream.simulation.tenancy.SharedPartition.A;
import static dev.kvstream.simulation.tenancy.SharedPartition.ADMIN;
import static dev.kvstream.simulation.tenancy.SharedPartition.B;
import static dev.kvstream.simulation.tenancy.SharedPartition.DEFAULT;
import static dev.kvstream.simulation.tenancy.SharedPartition.scope;
import static org.assertj.core.api.Assertions.assertThat;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.follow.BatchItem;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.store.mongo.MongoStore;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.testkit.Mongod;
import java.nio.file.Path;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A record stays with the scope that it was written for, whatever becomes of its stream. */
class TenantRecordsTest {
    @TempDir
    Path folder;

    @Test
    void shouldKeepTheRecordsOfAForgottenStreamInTheirScope() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            shared.put("pool/pod", "a.c");
            shared.publishBoth("pool/pod", 1);
            shared.retire("pool/pod");
            shared.forgetEndedStreams();

            assertThat(shared.log().state().isReadable("pool/pod")).isFalse();
            assertThat(shared.read(DEFAULT)).isEmpty();
            assertThat(shared.read(A)).containsExactly("1", "2");
            assertThat(shared.read(ADMIN, ReadRequest.newBuilder().addCollections("_default")))
                    .isEmpty();

            shared.publishBoth("pool/pod", 3);
            shared.parts.settle();

            assertThat(shared.read(DEFAULT)).containsExactly("3", "4");
            assertThat(shared.search(DEFAULT)).containsExactly("4");
            assertThat(shared.read(A)).containsExactly("1", "2");
            assertThat(shared.search(A)).containsExactly("2");
            assertThat(shared.read(ADMIN)).containsExactly("1", "2", "3", "4");
        }
    }

    @Test
    void shouldLeaveRecordsInTheOldScopeWhenAStreamMovesWithTheEmbeddedStore() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            moveAStream(shared);
        }
    }

    @Test
    void shouldLeaveRecordsInTheOldScopeWhenAStreamMovesWithMongoDb() throws Exception {
        try (Mongod mongod = new Mongod(folder.resolve("mongod"));
                MongoClient client = MongoClients.create(mongod.uri());
                SharedPartition shared = new SharedPartition(folder, () -> new MongoStore(client, "kvstream"))) {
            moveAStream(shared);
        }
    }

    @Test
    void shouldTakeRecordsAndBlocksAlongWithinAScope() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            shared.put("s", "a.c");
            shared.publishBoth("s", 1);
            shared.put("s", "a.d");
            shared.parts.settle();

            assertThat(shared.read(A, ReadRequest.newBuilder().addCollections("a.d")))
                    .containsExactly("1", "2");
            assertThat(shared.parts.gateway().status("s").getBlocksMap()).hasSize(1);
            assertThat(shared.parts.gateway().status("s").getStale()).isFalse();
        }
    }

    @Test
    void shouldShowNothingOfADeletedStreamToTheTenantThatTakesItsName() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            shared.put("s", "a.c");
            shared.publishBatch("s", 1, "key");
            shared.publisher().delete("s");
            shared.put("s", "b.c");
            long taken = shared.publisher().headSeqno();

            Receipt receipt = shared.publishBatch("s", 2, "key");
            shared.parts.settle();

            assertThat(receipt.getFirstSeqno()).isGreaterThan(taken);
            assertThat(receipt.getFirstSequence()).isZero();
            assertThat(shared.publishBatch("s", 2, "key").getFirstSeqno()).isEqualTo(receipt.getFirstSeqno());
            assertThat(shared.read(B)).containsExactly("2");
            assertThat(shared.read(A)).containsExactly("deleted");
            assertThat(shared.log().state().stream("s").getBatches()).isOne();
            assertThat(shared.parts.gateway().status("s").getBlocksMap()).hasSize(1);
            assertThat(shared.parts.gateway().status("s").getStale()).isFalse();
        }
    }

    @Test
    void shouldGoOnNumberingAStreamThatItsOwnTenantCreatesAgain() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            shared.put("s", "a.c");
            shared.publishBatch("s", 1, "");
            shared.publisher().delete("s");
            shared.put("s", "a.d");

            assertThat(shared.publishBatch("s", 2, "").getFirstSequence()).isOne();
        }
    }

    @Test
    void shouldNotTellATenantThatAnothersRecordsHaveExpired() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            shared.put("taken", "a.c");
            shared.put("kept", "a.c");
            shared.publishBoth("taken", 1);
            shared.publishBoth("kept", 3);
            shared.retire("taken");
            shared.put("taken", "b.c");
            shared.expireEverything();
            shared.publishBoth("taken", 5);
            shared.parts.settle();

            assertThat(shared.read(ADMIN)).containsExactly("expired", "expired", "5", "6");
            assertThat(shared.read(A)).containsExactly("expired");
            assertThat(shared.read(B)).containsExactly("5", "6");
            assertThat(shared.read(DEFAULT)).isEmpty();
        }
    }

    @Test
    void shouldNotGiveADroppedScopesRecordsToANewScopeOfTheSameName() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            shared.put("s", "a.c");
            shared.publishBoth("s", 1);
            shared.put("s", "");
            shared.setScopes();
            shared.setScopes(scope("a", 0x20));
            shared.parts.settle();

            assertThat(shared.read(A)).isEmpty();
            assertThat(shared.search(A)).isEmpty();
            assertThat(shared.read(DEFAULT)).isEmpty();
            assertThat(shared.read(ADMIN)).containsExactly("1", "2");
        }
    }

    @Test
    void shouldDeleteAForgottenStreamsRecordsWithItsCollection() throws Exception {
        try (SharedPartition shared = new SharedPartition(folder)) {
            shared.put("dropped", "a.c");
            shared.put("kept", "a.d");
            shared.publishBoth("dropped", 1);
            shared.publishBoth("kept", 3);
            shared.retire("dropped");
            shared.retire("kept");
            shared.forgetEndedStreams();

            shared.setScopes(scope("a", 8).toBuilder().removeCollections(0).build());
            shared.sweep();

            assertThat(shared.read(A)).containsExactly("3", "4");
            assertThat(shared.search(ADMIN)).containsExactly("4");
            assertThat(new StoredRecords(shared.parts.history().store(), 0).hasAny("dropped"))
                    .isFalse();
        }
    }

    private static void moveAStream(SharedPartition shared) throws Exception {
        LocalPartition parts = shared.parts;
        shared.put("s", "a.c");
        shared.publishBoth("s", 1);
        shared.put("s", "b.c");
        shared.publishBoth("s", 3);
        parts.settle();
        assertMoved(shared);

        parts.restartPublisher(true);
        parts.restartReplay();
        parts.settle();
        assertMoved(shared);

        parts.loseFolder(false);
        parts.settle();
        assertMoved(shared);
        assertThat(parts.history().crashes()).isEmpty();
    }

    private static void assertMoved(SharedPartition shared) {
        assertThat(shared.read(A)).containsExactly("1", "2");
        assertThat(shared.read(B)).containsExactly("3", "4");
        assertThat(shared.read(DEFAULT)).isEmpty();
        assertThat(shared.read(ADMIN)).containsExactly("1", "2", "3", "4");
        assertThat(shared.read(ADMIN, ReadRequest.newBuilder().addScopes("a"))).containsExactly("1", "2");
        assertThat(shared.search(A)).containsExactly("2");
        assertThat(shared.search(B)).containsExactly("4");
        assertThat(shared.search(DEFAULT)).isEmpty();
        assertThat(shared.follow(A, ReadRequest.newBuilder()))
                .filteredOn(BatchItem.class::isInstance)
                .map(item -> ((BatchItem) item).model())
                .as("the model that the stream has in its new scope")
                .containsExactly("");

        StreamSummary status = shared.parts.gateway().status("s");
        assertThat(status.getBlocksMap().keySet()).map(String::toLowerCase).containsExactly("record-3");
        assertThat(status.getStale()).isTrue();
    }
}
