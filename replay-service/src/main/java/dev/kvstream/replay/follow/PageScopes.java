package dev.kvstream.replay.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.replay.view.LogView;
import java.util.HashMap;
import java.util.Map;

/**
 * Tells the gateway whose a page's records are. A page names each stream's collection once, and names a record's scope only
 * where that is not the scope of this collection.
 */
final class PageScopes {
    /** The scope that the page gives for a stream, and the record from which the stream has been in it. */
    private record StreamScope(String name, long since) {}

    private final LogView view;
    private final LogReadResponse.Builder page;
    private final boolean hasTenants;
    private final Map<String, StreamScope> streams = new HashMap<>();
    private final Map<Long, String> owners = new HashMap<>();
    private Map<Long, String> foundByHistory = Map.of();
    private long lastScopeId = Frame.NO_SCOPE;
    private String lastOwner = Tenants.UNKNOWN_SCOPE;

    PageScopes(LogView view, LogReadResponse.Builder page) {
        this.view = view;
        this.page = page;
        this.hasTenants = view.inspect(state -> state.manifestSeqno() > 0);
    }

    /** Whether the partition has ever had a scope besides the default one. */
    boolean hasTenants() {
        return hasTenants;
    }

    /** Whether the record should be read from history, which knows best whose a record without a scope is. */
    boolean needsHistory(RecordReader record) {
        return hasTenants
                && !record.stream().isEmpty()
                && record.scopeId() == Frame.NO_SCOPE
                && record.descriptor().seqno() <= view.mark().archivedSeqno()
                && !view.mark().isHistoryDown();
    }

    /** Takes history's scopes, by seqno, for the records that have none of their own. */
    void use(Map<Long, String> scopes) {
        foundByHistory = scopes;
    }

    void noteRecord(String stream, long seqno, long scopeId) {
        StreamScope present = scopeOf(stream);
        String scope = scopeId != Frame.NO_SCOPE
                ? ownerOf(scopeId)
                : foundByHistory.getOrDefault(seqno, seqno >= present.since() ? present.name() : Tenants.UNKNOWN_SCOPE);
        if (!scope.equals(present.name())) {
            page.putScopes(seqno, Tenants.unknownCollectionIn(scope));
        }
    }

    /** The records of a gap are gone, so only its stream can tell whose they were. */
    void noteGap(Gap gap) {
        if (!gap.getStream().isEmpty()) {
            noteRecord(gap.getStream(), gap.getLastSeqno(), Frame.NO_SCOPE);
        }
    }

    private StreamScope scopeOf(String stream) {
        StreamScope known = streams.get(stream);
        if (known == null) {
            known = view.inspect(state -> {
                String collection = state.collectionAt(stream, state.seqno());
                if (!collection.equals(Tenants.DEFAULT_COLLECTION)) {
                    page.putCollections(stream, collection);
                }
                return new StreamScope(Tenants.scopeOf(collection), hasTenants ? state.scopeSince(stream) : 0);
            });
            streams.put(stream, known);
        }
        return known;
    }

    private String ownerOf(long scopeId) {
        if (scopeId != lastScopeId) {
            lastScopeId = scopeId;
            lastOwner = owners.computeIfAbsent(
                    scopeId, id -> view.inspect(state -> state.scopes().ownerOf(id)));
        }
        return lastOwner;
    }
}
