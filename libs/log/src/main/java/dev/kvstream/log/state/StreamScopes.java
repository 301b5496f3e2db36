package dev.kvstream.log.state;

import dev.kvstream.api.internal.StreamCheckpoint;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.Tombstone;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.Tenants;

/** The fold's rules for which scope a stream is in, and since which record. */
final class StreamScopes {
    private StreamScopes() {}

    static long idOf(StreamCheckpointOrBuilder stream, ScopeDirectory scopes) {
        return stream.hasScopeId()
                ? Integer.toUnsignedLong(stream.getScopeId())
                : scopes.idOf(stream.getDefinition().getSettings().getCollection());
    }

    static long idOf(Tombstone ended, ScopeDirectory scopes) {
        return ended.hasScopeId() ? Integer.toUnsignedLong(ended.getScopeId()) : scopes.idOf(ended.getCollection());
    }

    /** A name that returns is where it was when it ended, until a record says otherwise. */
    static void resume(StreamCheckpoint.Builder stream, Tombstone ended) {
        stream.setScopeSince(ended.getScopeSince());
        if (ended.hasScopeId()) {
            stream.setScopeId(ended.getScopeId());
        }
        if (!Tenants.fullName(ended.getCollection()).equals(Tenants.DEFAULT_COLLECTION)) {
            stream.getDefinitionBuilder().getSettingsBuilder().setCollection(ended.getCollection());
        }
    }

    /** Call before the stream is given the definition. */
    static void noteDefinition(
            StreamCheckpoint.Builder stream, Frame record, StreamDefinition definition, ScopeDirectory scopes) {
        long id = record.hasScope()
                ? record.scopeId()
                : scopes.idOf(definition.getSettings().getCollection());
        if (id != idOf(stream, scopes)) {
            stream.setScopeSince(record.seqno());
        }
        if (id == Frame.NO_SCOPE) {
            stream.clearScopeId();
        } else {
            stream.setScopeId((int) id);
        }
    }

    /**
     * A record of another scope than its stream's shows that the definition which moved the stream was lost. The stream then
     * moves to that scope, where its collection is unknown.
     */
    static void noteRecord(StreamCheckpoint.Builder stream, Frame record, ScopeDirectory scopes) {
        if (!record.hasScope()) {
            return;
        }
        if (record.scopeId() != idOf(stream, scopes)) {
            stream.setScopeSince(record.seqno())
                    .getDefinitionBuilder()
                    .getSettingsBuilder()
                    .setCollection(
                            record.scopeId() == 0 ? "" : Tenants.unknownCollectionIn(scopes.ownerOf(record.scopeId())));
        }
        stream.setScopeId((int) record.scopeId());
    }
}
