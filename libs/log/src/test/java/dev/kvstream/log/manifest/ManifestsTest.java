package dev.kvstream.log.manifest;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.couchbase.client.core.deps.io.netty.buffer.Unpooled;
import com.couchbase.client.dcp.highlevel.internal.CollectionsManifest;
import com.couchbase.client.dcp.message.DcpSystemEvent;
import dev.kvstream.api.internal.RetiredIds;
import dev.kvstream.api.internal.StoredManifest;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestCollection;
import dev.kvstream.api.v1.ManifestDrops;
import dev.kvstream.api.v1.ManifestScope;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import java.util.List;
import java.util.Map;
import java.util.Objects;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

class ManifestsTest {
    private static final Manifest BASE =
            manifest(2, scope(0, "_default", collection(0, "_default"), collection(8, "c")), scope(9, "s"));

    @Test
    void shouldGiveFramesThatCouchbasesOwnParserFoldsIntoTheManifest() {
        for (long seed = 0; seed < 30; seed++) {
            Random random = new Random(seed);
            StoredManifest stored =
                    StoredManifest.newBuilder().setManifest(Manifests.DEFAULT).build();
            Manifest ours = Manifests.DEFAULT;
            CollectionsManifest theirs = CollectionsManifest.DEFAULT;
            for (int change = 1; change <= 15; change++) {
                Manifest next = changeAtRandom(stored.getManifest(), random, 100 * change);
                ManifestRules.check(next);
                stored = ManifestRules.succeed(stored, next);
                // A change that is cut off is taken up from where it stands, perhaps towards a later manifest.
                List<SystemEvent> events = Manifests.between(ours, stored.getManifest());
                int applied = random.nextInt(4) == 0 ? random.nextInt(events.size()) : events.size();
                assertThat(events.subList(0, events.size() - 1))
                        .extracting(SystemEvent::manifestUid)
                        .doesNotContain(next.getUid());
                for (SystemEvent event : events.subList(0, applied)) {
                    ours = Manifests.apply(ours, event);
                    DcpSystemEvent parsed =
                            DcpSystemEvent.parse(Unpooled.wrappedBuffer(new SystemFrame(3, 0, change, event).encode()));
                    assertThat(parsed.getVbucket()).isEqualTo(3);
                    theirs = ((DcpSystemEvent.CollectionsManifestEvent) parsed).apply(theirs);
                }
                if (applied == events.size()) {
                    assertThat(ours).isEqualTo(stored.getManifest());
                    assertSame(theirs, next, 100 * change + 100);
                }
            }
        }
    }

    @Test
    void shouldOrderAChange() {
        Manifest next =
                manifest(3, scope(0, "_default", collection(0, "_default")), scope(10, "t", collection(11, "d")));

        assertThat(Manifests.between(BASE, next))
                .map(event -> event.kind() + " " + event.manifestUid())
                .containsExactly("DROP_COLLECTION 2", "CREATE_SCOPE 2", "CREATE_COLLECTION 2", "DROP_SCOPE 3");
    }

    /** A dropped uid is stored in the list of retired ones, and later falls under their floor. */
    @Test
    void shouldLetTheDefaultCollectionBePutBackThoughItsUidWasRetired() {
        for (RetiredIds.Builder retired : List.of(
                RetiredIds.newBuilder().addIds(0), RetiredIds.newBuilder().setFloor(100))) {
            StoredManifest dropped = StoredManifest.newBuilder()
                    .setManifest(manifest(1, scope(0, "_default")))
                    .setRetiredCollections(retired)
                    .build();
            Manifest back = manifest(2, scope(0, "_default", collection(0, "_default")));

            assertThat(ManifestRules.succeed(dropped, back).getManifest()).isEqualTo(back);
        }
    }

    @Test
    void shouldNameWhatAChangeDropsEvenIfTheNameReturnsUnderANewUid() {
        ManifestDrops drops = Manifests.drops(BASE, manifest(3, scope(0, "_default", collection(20, "c"))));

        assertThat(drops.getScopesList()).containsExactly("s");
        assertThat(drops.getCollectionsList()).containsExactly("_default._default", "_default.c");
        assertThat(Manifests.drops(BASE, BASE)).isEqualTo(ManifestDrops.getDefaultInstance());
    }

    static List<Arguments> broken() {
        ManifestScope home = scope(0, "_default");
        return List.of(
                Arguments.of(manifest(3, scope(9, "s")), "scopes: there is no default scope"),
                Arguments.of(manifest(3, home, scope(9, "s"), scope(9, "t")), "scopes[2].uid: 9 is repeated"),
                Arguments.of(manifest(3, home, scope(9, "s"), scope(10, "s")), "scopes[2].name: \"s\" is repeated"),
                Arguments.of(
                        manifest(3, scope(0, "_default", collection(20, "a")), scope(9, "s", collection(20, "b"))),
                        "scopes[1].collections[0].uid: 14 is repeated"),
                Arguments.of(manifest(3, home, scope(7, "s")), "scopes[1].uid: 1 to 7 are reserved"),
                Arguments.of(manifest(3, home, scope(10, "a.b")), "scopes[1].name: \"a.b\" is not"),
                Arguments.of(manifest(3, scope(0, "home")), "scopes[0]: uid 0 and the name _default go together"),
                Arguments.of(manifest(3, home, scope(9, "t")), "scopes[1].name: uid 9 is \"s\", and cannot be renamed"),
                Arguments.of(
                        manifest(3, home, scope(9, "s", collection(8, "c"))),
                        "scopes[1].collections[0]: a collection cannot change its scope"),
                Arguments.of(
                        manifest(3, scope(0, "_default", collection(66, "again"))),
                        "scopes[0].collections[0].uid: 42 has been used before"));
    }

    @ParameterizedTest
    @MethodSource("broken")
    void shouldNameTheRuleAndThePlace(Manifest next, String fault) {
        Manifest earlier = manifest(1, scope(0, "_default", collection(0, "_default"), collection(66, "gone")));
        StoredManifest stored = ManifestRules.succeed(
                StoredManifest.newBuilder().setManifest(earlier).build(), BASE);

        assertThatThrownBy(() -> {
                    ManifestRules.check(next);
                    ManifestRules.succeed(stored, next);
                })
                .hasMessageStartingWith(fault);
    }

    private static void assertSame(CollectionsManifest theirs, Manifest expected, int uidLimit) {
        Map<Integer, String> wanted = new TreeMap<>();
        Manifests.forEachCollection(
                expected,
                (scope, collection) -> wanted.put(
                        collection.getUid(),
                        scope.getUid() + scope.getName() + "." + collection.getName() + collection.getMaxTtl()));
        Map<Integer, String> found = new TreeMap<>();
        IntStream.range(0, uidLimit)
                .mapToObj(theirs::getCollection)
                .filter(Objects::nonNull)
                .forEach(info -> found.put(
                        (int) info.id(),
                        info.scope().id() + info.scope().name() + "." + info.name()
                                + info.maxTtl().orElse(0)));
        assertThat(found).isEqualTo(wanted);
        assertThat(theirs.getId()).isEqualTo(expected.getUid());
        expected.getScopesList()
                .forEach(scope ->
                        assertThat(theirs.getScope(scope.getName()).id()).isEqualTo(scope.getUid()));
    }

    private static Manifest changeAtRandom(Manifest old, Random random, int firstUid) {
        int uid = firstUid;
        Manifest.Builder next = Manifest.newBuilder().setUid(old.getUid() + 1 + random.nextInt(3));
        old.getScopesList().stream()
                .filter(scope -> scope.getUid() == 0 || random.nextInt(5) > 0)
                .forEach(next::addScopes);
        while (next.getScopesCount() < 6 && random.nextInt(3) == 0) {
            next.addScopes(scope(uid, "s" + uid++));
        }
        for (ManifestScope.Builder scope : next.getScopesBuilderList()) {
            List<ManifestCollection> kept = scope.getCollectionsList().stream()
                    .filter(collection -> random.nextInt(6) > 0)
                    .toList();
            scope.clearCollections().addAllCollections(kept);
            String name = "c" + random.nextInt(4);
            if (kept.stream().noneMatch(collection -> collection.getName().equals(name))) {
                scope.addCollections(collection(uid++, name));
            }
            scope.getCollectionsBuilderList().stream()
                    .filter(collection -> random.nextInt(5) == 0)
                    .forEach(collection -> collection.setMaxTtl(1 + random.nextInt(1000)));
        }
        return next.build();
    }

    private static Manifest manifest(long uid, ManifestScope... scopes) {
        return Manifest.newBuilder().setUid(uid).addAllScopes(List.of(scopes)).build();
    }

    private static ManifestScope scope(int uid, String name, ManifestCollection... collections) {
        return ManifestScope.newBuilder()
                .setUid(uid)
                .setName(name)
                .addAllCollections(List.of(collections))
                .build();
    }

    private static ManifestCollection collection(int uid, String name) {
        return ManifestCollection.newBuilder().setUid(uid).setName(name).build();
    }
}
