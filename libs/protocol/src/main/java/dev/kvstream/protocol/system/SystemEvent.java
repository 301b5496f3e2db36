package dev.kvstream.protocol.system;

import org.jspecify.annotations.Nullable;

/**
 * One step in a change of the manifest. Ids and the time to live are unsigned 32-bit numbers.
 *
 * @param name of what is created; empty for a drop
 * @param collectionId 0 for a scope's events
 * @param maxTtl seconds; only a created collection can have it
 */
public record SystemEvent(
        Kind kind,
        long manifestUid,
        long scopeId,
        long collectionId,
        String name,
        @Nullable Long maxTtl) {
    /** What happened, with its number on the wire. */
    public enum Kind {
        CREATE_COLLECTION(0),
        DROP_COLLECTION(1),
        CREATE_SCOPE(3),
        DROP_SCOPE(4);

        final int code;

        Kind(int code) {
            this.code = code;
        }

        public boolean creates() {
            return this == CREATE_COLLECTION || this == CREATE_SCOPE;
        }

        public boolean isOfCollection() {
            return this == CREATE_COLLECTION || this == DROP_COLLECTION;
        }
    }

    public SystemEvent withManifestUid(long uid) {
        return new SystemEvent(kind, uid, scopeId, collectionId, name, maxTtl);
    }
}
