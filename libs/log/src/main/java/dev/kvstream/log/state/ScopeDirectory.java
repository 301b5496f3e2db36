package dev.kvstream.log.state;

import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.manifest.ManifestRules;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.protocol.system.SystemEvent;
import java.util.ArrayDeque;
import java.util.Collection;
import java.util.List;
import java.util.Queue;
import java.util.stream.Stream;

/** Translates between the ids and the names of a partition's scopes, including those that were dropped lately. */
public final class ScopeDirectory {
    private final Queue<ManifestScope> dropped;
    private Manifest manifest;

    ScopeDirectory(Manifest manifest, List<ManifestScope> dropped) {
        this.manifest = manifest;
        this.dropped = new ArrayDeque<>(dropped);
    }

    /** The id of a collection's scope, or {@link Frame#NO_SCOPE} if the manifest has no such scope. */
    public long idOf(String collection) {
        String name = Tenants.scopeOf(collection);
        return manifest.getScopesList().stream()
                .filter(scope -> scope.getName().equals(name))
                .mapToLong(scope -> Integer.toUnsignedLong(scope.getUid()))
                .findFirst()
                .orElse(Frame.NO_SCOPE);
    }

    /** Returns {@link Tenants#UNKNOWN_SCOPE} for a scope that neither exists nor was dropped lately. */
    public String nameOf(long id) {
        return oldestFirst()
                .filter(scope -> scope.getUid() == (int) id)
                .map(ManifestScope::getName)
                .findFirst()
                .orElse(Tenants.UNKNOWN_SCOPE);
    }

    /**
     * The name that a token must have to read a scope's records. Tokens name scopes, so the records of a dropped scope belong
     * to no tenant once a newer scope has taken its name.
     */
    public String ownerOf(long id) {
        String name = nameOf(id);
        boolean newest = oldestFirst()
                .filter(scope -> scope.getName().equals(name))
                .reduce((older, newer) -> newer)
                .filter(scope -> scope.getUid() == (int) id)
                .isPresent();
        return newest ? name : Tenants.UNKNOWN_SCOPE;
    }

    Manifest manifest() {
        return manifest;
    }

    Collection<ManifestScope> dropped() {
        return dropped;
    }

    void apply(SystemEvent event) {
        if (event.kind() == SystemEvent.Kind.DROP_SCOPE) {
            Manifests.scope(manifest, event.scopeId()).ifPresent(dropped::add);
        }
        if (dropped.size() > ManifestRules.MAX_SCOPES) {
            dropped.remove();
        }
        manifest = Manifests.apply(manifest, event);
    }

    private Stream<ManifestScope> oldestFirst() {
        return Stream.concat(dropped.stream(), manifest.getScopesList().stream());
    }
}
