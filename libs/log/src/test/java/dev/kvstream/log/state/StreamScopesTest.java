package dev.kvstream.log.state;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.internal.Tombstone;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import org.junit.jupiter.api.Test;

class StreamScopesTest {
    private static final int SCOPE_ID = 8;

    /** Its tombstone is as an earlier release wrote it. */
    private final PartitionState state = new PartitionState(PartitionCheckpoint.newBuilder()
            .setSeqno(10)
            .setManifestSeqno(1)
            .setManifest(Manifests.DEFAULT.toBuilder()
                    .addScopes(ManifestScope.newBuilder().setName("a").setUid(SCOPE_ID)))
            .addTombstones(Tombstone.newBuilder().setName("retired").setCollection("a.c"))
            .build());

    @Test
    void shouldKeepAStreamWhoseDefinitionWasLostInItsRecordsScope() {
        applyBatch("new", SCOPE_ID);
        applyBatch("retired", SCOPE_ID);

        PartitionState reloaded = new PartitionState(state.checkpoint());
        assertThat(Tenants.scopeOf(reloaded.collectionOf("new"))).isEqualTo("a");
        assertThat(reloaded.scopeIdOf("new")).isEqualTo(SCOPE_ID);
        assertThat(reloaded.collectionAt("retired", 5)).isEqualTo("a.c");
    }

    @Test
    void shouldNotGiveANamesEarlierRecordsToItsNextScope() {
        applyBatch("retired", 0);

        assertThat(state.collectionAt("retired", 10)).isEqualTo(Tenants.UNKNOWN_COLLECTION);
        assertThat(state.collectionAt("retired", 11)).isEqualTo(Tenants.DEFAULT_COLLECTION);
    }

    @Test
    void shouldAdmitAnUnknownScopeOnlyForAllScopes() {
        applyBatch("foreign", 0x99);

        for (String stream : new String[] {"foreign", "forgotten"}) {
            String collection = state.collectionAt(stream, state.seqno());
            Tenancy limited = Tenancy.newBuilder()
                    .addAllowedScopes("_default")
                    .addAllowedScopes("a")
                    .addAllowedScopes("")
                    .build();
            assertThat(Tenants.admits(limited, collection)).isFalse();
            assertThat(Tenants.admits(Tenancy.getDefaultInstance(), collection)).isTrue();
        }
    }

    private void applyBatch(String stream, long scopeId) {
        state.apply(Frame.builder(RecordType.BATCH, stream)
                .seqno(state.seqno() + 1)
                .scopeId(scopeId)
                .build());
    }
}
