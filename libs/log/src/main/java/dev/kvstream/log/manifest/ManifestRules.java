package dev.kvstream.log.manifest;

import dev.kvstream.api.internal.RetiredIds;
import dev.kvstream.api.internal.StoredManifest;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.regex.Pattern;
import java.util.stream.Stream;

/** What a manifest must be, by itself and beside the ones before it. A fault is a {@link MalformedException} that names its place. */
public final class ManifestRules {
    public static final int MAX_SCOPES = 1000;
    public static final int MAX_COLLECTIONS = 1000;

    private static final Pattern NAME = Pattern.compile("[A-Za-z0-9_%-]{1,251}");
    private static final int LAST_RESERVED_UID = 7;
    private static final int MAX_RETIRED = 10_000;

    private ManifestRules() {}

    /** Checks a manifest by itself. */
    public static void check(Manifest manifest) {
        require(manifest.getScopesCount() <= MAX_SCOPES, "scopes", "there are more than the limit of " + MAX_SCOPES);
        Set<Integer> scopeUids = new HashSet<>();
        Set<Integer> collectionUids = new HashSet<>();
        Set<String> scopeNames = new HashSet<>();
        for (int s = 0; s < manifest.getScopesCount(); s++) {
            ManifestScope scope = manifest.getScopes(s);
            checkIdentity(placeOf(s), scope.getUid(), scope.getName(), scopeUids, scopeNames);
            Set<String> names = new HashSet<>();
            for (int c = 0; c < scope.getCollectionsCount(); c++) {
                ManifestCollection collection = scope.getCollections(c);
                checkIdentity(placeOf(s, c), collection.getUid(), collection.getName(), collectionUids, names);
                require(
                        collection.getUid() != 0 || scope.getUid() == 0,
                        placeOf(s, c),
                        "the default collection belongs to the default scope");
                require(
                        collectionUids.size() <= MAX_COLLECTIONS,
                        placeOf(s, c),
                        "there are more collections than the limit of " + MAX_COLLECTIONS);
            }
        }
        require(scopeUids.contains(0), "scopes", "there is no default scope, with uid 0 and the name _default");
    }

    /** Checks a manifest against those before it, and returns what to store. */
    public static StoredManifest succeed(StoredManifest stored, Manifest next) {
        Map<Integer, String> scopeNames = new HashMap<>();
        Map<Integer, String> collectionNames = new HashMap<>();
        Map<Integer, Integer> owners = new HashMap<>();
        stored.getManifest().getScopesList().forEach(scope -> scopeNames.put(scope.getUid(), scope.getName()));
        Manifests.forEachCollection(stored.getManifest(), (scope, collection) -> {
            collectionNames.put(collection.getUid(), collection.getName());
            owners.put(collection.getUid(), scope.getUid());
        });
        for (int s = 0; s < next.getScopesCount(); s++) {
            ManifestScope scope = next.getScopes(s);
            checkHistory(placeOf(s), scope.getUid(), scope.getName(), scopeNames, stored.getRetiredScopes());
            for (int c = 0; c < scope.getCollectionsCount(); c++) {
                ManifestCollection collection = scope.getCollections(c);
                require(
                        owners.getOrDefault(collection.getUid(), scope.getUid()) == scope.getUid(),
                        placeOf(s, c),
                        "a collection cannot change its scope");
                checkHistory(
                        placeOf(s, c),
                        collection.getUid(),
                        collection.getName(),
                        collectionNames,
                        stored.getRetiredCollections());
            }
        }
        return StoredManifest.newBuilder()
                .setManifest(Manifests.sorted(next))
                .setRetiredScopes(retire(stored.getRetiredScopes(), scopeNames.keySet()))
                .setRetiredCollections(retire(stored.getRetiredCollections(), collectionNames.keySet()))
                .build();
    }

    private static void checkIdentity(String place, int uid, String name, Set<Integer> uids, Set<String> names) {
        require(
                NAME.matcher(name).matches(),
                place + ".name",
                Names.quote(name) + " is not 1 to 251 of letters, digits, _, - and %");
        require(uid <= 0 || uid > LAST_RESERVED_UID, place + ".uid", "1 to 7 are reserved");
        require(uids.add(uid), place + ".uid", Integer.toHexString(uid) + " is repeated");
        require(names.add(name), place + ".name", Names.quote(name) + " is repeated");
        require((uid == 0) == name.equals(Manifests.DEFAULT_NAME), place, "uid 0 and the name _default go together");
    }

    /**
     * Takes the uid out of the present ones, which leaves those that are being dropped. The default collection can have
     * no uid but 0, so that one may be used again.
     */
    private static void checkHistory(
            String place, int uid, String name, Map<Integer, String> present, RetiredIds retired) {
        String old = present.remove(uid);
        if (old != null) {
            require(
                    old.equals(name),
                    place + ".name",
                    "uid " + Integer.toHexString(uid) + " is " + Names.quote(old) + ", and cannot be renamed");
        } else if (uid != 0) {
            require(
                    Integer.toUnsignedLong(uid) >= retired.getFloor()
                            && !retired.getIdsList().contains(uid),
                    place + ".uid",
                    Integer.toHexString(uid) + " has been used before, and ids are never reused");
        }
    }

    /** Past the bound, the lowest give way to a floor. */
    private static RetiredIds retire(RetiredIds retired, Set<Integer> dropped) {
        List<Integer> ids = Stream.concat(retired.getIdsList().stream(), dropped.stream())
                .distinct()
                .sorted(Integer::compareUnsigned)
                .toList();
        int surplus = Math.max(0, ids.size() - MAX_RETIRED);
        long floor = surplus == 0 ? 0 : Integer.toUnsignedLong(ids.get(surplus - 1)) + 1;
        return RetiredIds.newBuilder()
                .setFloor(Math.max(floor, retired.getFloor()))
                .addAllIds(ids.subList(surplus, ids.size()))
                .build();
    }

    private static String placeOf(int scope) {
        return "scopes[" + scope + "]";
    }

    private static String placeOf(int scope, int collection) {
        return placeOf(scope) + ".collections[" + collection + "]";
    }

    private static void require(boolean holds, String place, String otherwise) {
        if (!holds) {
            throw new MalformedException(place + ": " + otherwise);
        }
    }
}
