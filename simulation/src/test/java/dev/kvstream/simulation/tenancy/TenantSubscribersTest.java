package dev.kvstream.simulation.tenancy;

import static dev.kvstream.simulation.tenancy.SharedPartition.A;
import static dev.kvstream.simulation.tenancy.SharedPartition.ADMIN;
import static dev.kvstream.simulation.tenancy.SharedPartition.B;
import static dev.kvstream.simulation.tenancy.SharedPartition.scope;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.v1.Subscriber;
import java.io.IOException;
import java.nio.file.Path;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** A subscriber stays with the scope that it was made in, whoever takes its channel's name. */
class TenantSubscribersTest {
    private SharedPartition shared;
    private Subscribers subscribers;

    @BeforeEach
    void start(@TempDir Path folder) throws Exception {
        shared = new SharedPartition(folder);
        subscribers = new Subscribers(shared);
    }

    @AfterEach
    void stop() throws IOException {
        shared.close();
    }

    @Test
    void shouldHideADeletedStreamsSubscribersFromTheTenantThatTakesItsName() throws IOException {
        shared.put("s", "a.c");
        shared.publishBoth("s", 1);
        shared.parts.settle();
        long old = subscribers.subscribe(A, "s", "of-a");
        shared.publisher().delete("s");
        shared.put("s", "b.c");
        shared.publishBoth("s", 3);
        shared.parts.settle();

        long taken = subscribers.subscribe(B, "s", "of-b");

        assertThat(subscribers.ids(B)).containsExactly("of-b");
        assertThat(subscribers.list(B).get(0).getLag()).isEqualTo(2);
        assertThat(subscribers.listen(B, taken)).containsExactly("3", "4");
        assertThat(subscribers.ids(A)).isEmpty();
        assertThat(subscribers.ids(ADMIN)).containsExactly("of-a", "of-b");
        assertThatThrownBy(() -> subscribers.delete(B, "of-a")).hasMessageContaining("there is no");
        assertThatThrownBy(() -> subscribers.subscribe(B, "s", "of-a")).hasMessageContaining("another scope's");
        assertThatThrownBy(() -> subscribers.listen(B, old)).hasMessageContaining("another scope's");
        assertThatThrownBy(() -> subscribers.listen(A, old)).hasMessageContaining("not in the token's scopes");
    }

    @Test
    void shouldGiveAMovedStreamsNewTenantOnlyItsOwnRecordsAndLag() throws IOException {
        shared.put("s", "a.c");
        shared.publishBoth("s", 1);
        shared.parts.settle();
        long ofAllScopes = subscribers.subscribe(ADMIN, "s", "archiver");
        shared.put("s", "b.c");
        shared.publishBoth("s", 3);
        shared.parts.settle();

        long taken = subscribers.subscribe(B, "s", "of-b");

        assertThat(subscribers.list(B)).map(Subscriber::getLag).containsExactly(2L);
        assertThat(subscribers.list(ADMIN)).map(Subscriber::getLag).containsExactly(4L, 4L);
        assertThat(subscribers.listen(B, taken)).containsExactly("3", "4");
        assertThat(subscribers.listen(ADMIN, ofAllScopes)).containsExactly("1", "2", "3", "4");
        assertThat(subscribers.ids(B)).containsExactly("of-b");
    }

    @Test
    void shouldKeepTheSubscribersOfAStreamThatItsOwnTenantCreatesAgain() throws IOException {
        shared.put("s", "a.c");
        shared.parts.settle();
        subscribers.subscribe(A, "s", "of-a");
        shared.publisher().delete("s");
        shared.put("s", "a.d");
        shared.publishBoth("s", 1);
        shared.parts.settle();

        assertThat(subscribers.ids(A)).containsExactly("of-a");
        assertThat(subscribers.listen(A, subscribers.subscribe(A, "s", "of-a"))).endsWith("1", "2");
    }

    @Test
    void shouldRemoveADeletedStreamsSubscribersWithItsCollection() throws IOException {
        shared.put("s", "a.c");
        shared.put("other", "b.c");
        shared.parts.settle();
        subscribers.subscribe(A, "s", "of-a");
        subscribers.subscribe(B, "other", "of-b");
        shared.publisher().delete("s");
        shared.setScopes(scope("a", 0x20), scope("b", 0xFFFF_FFF0));
        shared.parts.settle();

        assertThat(subscribers.ids(A)).isEmpty();
        assertThat(subscribers.ids(ADMIN)).containsExactly("of-b");
    }

    @Test
    void shouldNotGiveADroppedScopesSubscribersToANewScopeOfTheSameName() throws IOException {
        shared.put("s", "a.c");
        shared.parts.settle();
        long old = subscribers.subscribe(A, "s", "of-a");
        shared.put("s", "");
        shared.setScopes(scope("a", 0x20));
        shared.put("s", "a.c");
        shared.parts.settle();

        assertThat(subscribers.ids(A)).isEmpty();
        assertThatThrownBy(() -> subscribers.delete(A, "of-a")).hasMessageContaining("there is no");
        assertThatThrownBy(() -> subscribers.listen(A, old)).hasMessageContaining("another scope's");
        assertThatThrownBy(() -> subscribers.subscribe(A, "s", "of-a")).hasMessageContaining("another scope's");
        assertThat(subscribers.ids(ADMIN)).containsExactly("of-a");
        subscribers.subscribe(A, "s", "of-new-a");
        assertThat(subscribers.ids(A)).containsExactly("of-new-a");
    }

    @Test
    void shouldNotTellASubscriberThatAnotherTenantsRecordsHaveExpired() throws IOException {
        shared.put("s", "a.c");
        shared.publishBoth("s", 1);
        shared.put("s", "b.c");
        shared.expireEverything();
        shared.publishBoth("s", 3);
        shared.parts.settle();

        assertThat(subscribers.listen(B, subscribers.subscribe(B, "s", "of-b"))).containsExactly("3", "4");
        assertThat(subscribers.listen(ADMIN, subscribers.subscribe(ADMIN, "s", "all")))
                .containsExactly("gap", "3", "4");
    }
}
