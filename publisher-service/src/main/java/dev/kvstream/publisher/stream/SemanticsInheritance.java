package dev.kvstream.publisher.stream;

import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.v1.Semantics;

/**
 * A discovered stream has its parent's semantics, but for the fields that it was given itself. Its settings hold the
 * result, so whoever reads the log needs no look at the parent.
 */
final class SemanticsInheritance {
    private SemanticsInheritance() {}

    /** Records the semantics in the stream's settings as its own, so that its parent's do not replace them. */
    static void markAsOwn(StreamDefinition.Builder child) {
        child.clearOwnSemantics();
        if (isSet(child.getSettings().getSemantics())) {
            child.setOwnSemantics(child.getSettings().getSemantics());
        }
    }

    static StreamDefinition resolve(StreamDefinition child, StreamDefinition parent) {
        Semantics semantics = parent.getSettings().getSemantics().toBuilder()
                .mergeFrom(child.getOwnSemantics())
                .build();
        if (semantics.equals(child.getSettings().getSemantics())) {
            return child;
        }
        StreamDefinition.Builder resolved = child.toBuilder();
        resolved.getSettingsBuilder().clearSemantics();
        if (isSet(semantics)) {
            resolved.getSettingsBuilder().setSemantics(semantics);
        }
        return resolved.build();
    }

    private static boolean isSet(Semantics semantics) {
        return !semantics.equals(Semantics.getDefaultInstance());
    }
}
