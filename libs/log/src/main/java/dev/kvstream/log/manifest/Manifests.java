package dev.kvstream.log.manifest;

import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.api.v1.ManifestDrops;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.protocol.system.SystemEvent;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.BiConsumer;
import java.util.stream.Stream;

/** A manifest as the fold of system events, and a change of one as those events. Both keep it in order of uid. */
public final class Manifests {
    public static final String DEFAULT_NAME = "_default";
    public static final Manifest DEFAULT = Manifest.newBuilder()
            .addScopes(ManifestScope.newBuilder()
                    .setName(DEFAULT_NAME)
                    .addCollections(ManifestCollection.newBuilder().setName(DEFAULT_NAME)))
            .build();

    private Manifests() {}

    /** The collection with that full name. */
    public static Optional<ManifestCollection> find(Manifest manifest, String collection) {
        String scopeName = Tenants.scopeOf(collection);
        return manifest.getScopesList().stream()
                .filter(scope -> scope.getName().equals(scopeName))
                .flatMap(scope -> scope.getCollectionsList().stream())
                .filter(each -> collection.equals(scopeName + "." + each.getName()))
                .findFirst();
    }

    /** Whether the later manifest puts back the default collection, which the earlier one lacks. */
    public static boolean restoresDefault(Manifest from, Manifest to) {
        return find(from, Tenants.DEFAULT_COLLECTION).isEmpty()
                && find(to, Tenants.DEFAULT_COLLECTION).isPresent();
    }

    /** The scopes and collections that a change drops. One whose name returns under a new uid is dropped too. */
    public static ManifestDrops drops(Manifest from, Manifest to) {
        return ManifestDrops.newBuilder()
                .addAllScopes(scopesMissing(from, to)
                        .map(ManifestScope::getName)
                        .sorted()
                        .toList())
                .addAllCollections(between(from, to).stream()
                        .filter(event -> event.kind() == SystemEvent.Kind.DROP_COLLECTION)
                        .flatMap(event -> nameOf(from, event).stream())
                        .sorted()
                        .toList())
                .build();
    }

    public static Optional<ManifestScope> scope(Manifest manifest, long uid) {
        return manifest.getScopesList().stream()
                .filter(scope -> scope.getUid() == (int) uid)
                .findFirst();
    }

    /** The full name of the collection that an event is about, if the manifest has it. */
    public static Optional<String> nameOf(Manifest manifest, SystemEvent event) {
        return scope(manifest, event.scopeId())
                .flatMap(scope -> collection(scope, (int) event.collectionId())
                        .map(collection -> scope.getName() + "." + collection.getName()));
    }

    public static Manifest sorted(Manifest manifest) {
        Manifest.Builder sorted = manifest.toBuilder().clearScopes();
        manifest.getScopesList().stream()
                .sorted(Comparator.comparing(ManifestScope::getUid, Integer::compareUnsigned))
                .forEach(scope -> sorted.addScopes(scope.toBuilder()
                        .clearCollections()
                        .addAllCollections(scope.getCollectionsList().stream()
                                .sorted(Comparator.comparing(ManifestCollection::getUid, Integer::compareUnsigned))
                                .toList())));
        return sorted.build();
    }

    public static Manifest apply(Manifest manifest, SystemEvent event) {
        Optional<ManifestScope> old = scope(manifest, event.scopeId());
        Optional<ManifestScope> changed = switch (event.kind()) {
            case CREATE_SCOPE ->
                Optional.of(old.orElse(ManifestScope.newBuilder()
                        .setUid((int) event.scopeId())
                        .setName(event.name())
                        .build()));
            case DROP_SCOPE -> Optional.empty();
            case CREATE_COLLECTION, DROP_COLLECTION -> old.map(scope -> apply(scope, event));
        };
        Manifest.Builder next = Manifest.newBuilder().setUid(event.manifestUid());
        manifest.getScopesList().stream()
                .filter(scope -> scope.getUid() != (int) event.scopeId())
                .forEach(next::addScopes);
        changed.ifPresent(next::addScopes);
        return sorted(next.build());
    }

    /**
     * The events that lead from one manifest, which may be in mid-change, to a later one. The protocol has no event for
     * a new max_ttl or for a new uid alone: the first creates the collection again, and the second the default scope.
     */
    public static List<SystemEvent> between(Manifest from, Manifest to) {
        long uid = from.getUid();
        List<SystemEvent> events = new ArrayList<>();
        forEachCollection(from, (scope, old) -> {
            if (scope(to, scope.getUid())
                    .flatMap(same -> collection(same, old.getUid()))
                    .isEmpty()) {
                events.add(event(SystemEvent.Kind.DROP_COLLECTION, uid, scope, old));
            }
        });
        scopesMissing(to, from)
                .forEach(scope -> events.add(
                        event(SystemEvent.Kind.CREATE_SCOPE, uid, scope, ManifestCollection.getDefaultInstance())));
        forEachCollection(to, (scope, wanted) -> {
            if (!scope(from, scope.getUid())
                    .flatMap(same -> collection(same, wanted.getUid()))
                    .equals(Optional.of(wanted))) {
                events.add(event(SystemEvent.Kind.CREATE_COLLECTION, uid, scope, wanted));
            }
        });
        scopesMissing(from, to)
                .forEach(scope -> events.add(
                        event(SystemEvent.Kind.DROP_SCOPE, uid, scope, ManifestCollection.getDefaultInstance())));
        if (events.isEmpty()) {
            events.add(new SystemEvent(SystemEvent.Kind.CREATE_SCOPE, uid, 0, 0, DEFAULT_NAME, null));
        }
        events.add(events.remove(events.size() - 1).withManifestUid(to.getUid()));
        return events;
    }

    static void forEachCollection(Manifest manifest, BiConsumer<ManifestScope, ManifestCollection> action) {
        manifest.getScopesList()
                .forEach(scope -> scope.getCollectionsList().forEach(collection -> action.accept(scope, collection)));
    }

    private static ManifestScope apply(ManifestScope scope, SystemEvent event) {
        ManifestScope.Builder next = scope.toBuilder().clearCollections();
        scope.getCollectionsList().stream()
                .filter(collection -> collection.getUid() != (int) event.collectionId())
                .forEach(next::addCollections);
        if (event.kind().creates()) {
            ManifestCollection.Builder created = next.addCollectionsBuilder()
                    .setUid((int) event.collectionId())
                    .setName(event.name());
            Optional.ofNullable(event.maxTtl()).ifPresent(seconds -> created.setMaxTtl(seconds.intValue()));
        }
        return next.build();
    }

    private static Optional<ManifestCollection> collection(ManifestScope scope, int uid) {
        return scope.getCollectionsList().stream()
                .filter(collection -> collection.getUid() == uid)
                .findFirst();
    }

    private static Stream<ManifestScope> scopesMissing(Manifest of, Manifest in) {
        return of.getScopesList().stream()
                .filter(scope -> scope(in, scope.getUid()).isEmpty());
    }

    private static SystemEvent event(
            SystemEvent.Kind kind, long uid, ManifestScope scope, ManifestCollection collection) {
        String name = kind.isOfCollection() ? collection.getName() : scope.getName();
        Long maxTtl = kind.creates() && collection.hasMaxTtl()
                ? Long.valueOf(Integer.toUnsignedLong(collection.getMaxTtl()))
                : null;
        return new SystemEvent(
                kind,
                uid,
                Integer.toUnsignedLong(scope.getUid()),
                Integer.toUnsignedLong(collection.getUid()),
                kind.creates() ? name : "",
                maxTtl);
    }
}
