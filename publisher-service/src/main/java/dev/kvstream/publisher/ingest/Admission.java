package dev.kvstream.publisher.ingest;

import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.PartitionState;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import java.util.ArrayList;
import java.util.List;

/** Whether a stream may be used or started, as far as scopes and collections decide.  */
public final class Admission {
    private Admission() {}

    /** A name that is not in use counts as the default collection's, so this does not tell which are. */
    public static void requireInScope(Tenancy tenancy, String stream, String collection) {
        if (!Tenants.admits(tenancy, collection)) {
            throw new RefusedException(
                    ErrorCode.PERMISSION_DENIED,
                    "stream: " + Names.quote(stream)
                            + " is not in the token's scopes; an admin must put it in one of their collections first");
        }
    }

    /** For a stream that nobody has put, but which a publish, a source or the configuration would start. */
    public static void requireMayStart(PartitionState state, String stream, String collection) {
        if (state.wentWithItsCollection(stream)
                || Manifests.find(state.manifest(), collection).isEmpty()) {
            String remedy = collection.equals(Tenants.DEFAULT_COLLECTION)
                    ? "put _default back in the manifest, or put the stream in another collection"
                    : "put it in another first";
            throw new RefusedException(
                    ErrorCode.FAILED_PRECONDITION,
                    "stream: the collection of " + Names.quote(stream) + " has been dropped; an admin must " + remedy);
        }
    }

    /** A new name must not be one that another scope's source could discover, or that its batches go out under. */
    public static void requireNameIsFree(Tenancy tenancy, PartitionState state, String name) {
        if (Tenants.takesAll(tenancy)) {
            return;
        }
        List<String> others = new ArrayList<>(state.spreadCopies().keySet());
        state.streams().forEach(stream -> others.add(stream.getName()));
        for (String other : others) {
            boolean claimed = name.startsWith(other + "/")
                    || name.equals(state.definitionOf(other).getSettings().getTopic());
            if (claimed && !Tenants.admits(tenancy, state.collectionOf(other))) {
                throw new RefusedException(
                        ErrorCode.PERMISSION_DENIED,
                        "stream: the name " + Names.quote(name) + " is kept for another scope");
            }
        }
    }
}
