package dev.kvstream.simulation.tenancy;

import static dev.kvstream.simulation.tenancy.SharedPartition.A;
import static dev.kvstream.simulation.tenancy.SharedPartition.ADMIN;
import static dev.kvstream.simulation.tenancy.SharedPartition.B;
import static dev.kvstream.simulation.tenancy.SharedPartition.DEFAULT;
import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.StreamDefinition;
import dev.kvstream.api.internal.SubscriptionState;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.simulation.partition.LocalHistory;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.util.Optional;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;

/** What an earlier release stored has no scope, and belongs to the scope that its stream was in at the time. */
class RecordsWithoutScopeTest {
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
    void shouldFindTheScopeOfAForgottenStreamInHistory() throws IOException {
        define("s", "a.c");
        publishBoth("s", 1);
        append(draft(RecordType.STREAM_RETIRED, "s"));
        shared.forgetEndedStreams();

        assertThat(shared.read(A)).containsExactly("1", "2");
        assertThat(shared.search(A)).containsExactly("2");
        assertThat(shared.read(DEFAULT)).isEmpty();
        assertThat(shared.search(DEFAULT)).isEmpty();

        shared.publishBoth("s", 3);
        shared.parts.settle();

        assertThat(shared.read(A)).containsExactly("1", "2");
        assertThat(shared.read(DEFAULT)).containsExactly("3", "4");
        assertThat(shared.search(DEFAULT)).containsExactly("4");
        assertThat(subscribers.listen(DEFAULT, subscribers.subscribe(DEFAULT, "s", "new")))
                .containsExactly("3", "4");
    }

    @Test
    void shouldGoByTheStreamWhileHistoryIsDown() throws IOException {
        define("kept", "a.c");
        publishBoth("kept", 1);
        define("moved", "a.c");
        publishBoth("moved", 3);
        shared.put("moved", "");
        shared.parts.settle();
        shared.parts.history().decideOutcomesWith(() -> LocalHistory.Outcome.REFUSED);
        shared.parts.replay().archiveStep();
        shared.parts.pass(Duration.ofMinutes(1));
        shared.parts.replay().archiveStep();

        assertThat(shared.read(A)).containsExactly("1", "2");
        assertThat(shared.read(DEFAULT)).isEmpty();
        assertThat(shared.read(ADMIN)).containsExactly("1", "2", "3", "4");
    }

    @Test
    void shouldTraceTheMovesThatTheEarlierReleaseMade() throws IOException {
        define("s", "a.c");
        publishBoth("s", 1);
        shared.parts.settle();
        storeSubscriber("s", "of-a");
        shared.parts.pass(Duration.ofMinutes(1));
        define("s", "b.c");
        publishBoth("s", 3);
        shared.parts.pass(Duration.ofMinutes(1));
        shared.parts.settle();
        storeSubscriber("s", "of-b");
        forgetEarlierScopes("s");

        shared.parts.history().sweep();

        assertThat(shared.read(A)).containsExactly("1", "2");
        assertThat(shared.read(B)).containsExactly("3", "4");
        assertThat(shared.search(B)).containsExactly("4");
        assertThat(subscribers.ids(B)).containsExactly("of-b");
        assertThat(subscribers.listen(B, subscribers.subscribe(B, "s", "of-b"))).containsExactly("3", "4");
    }

    @Test
    void shouldGiveRecordsWhoseScopeCannotBeKnownOnlyToTokensForAllScopes() throws IOException {
        publishBoth("s", 1);
        append(draft(RecordType.STREAM_RETIRED, "s"));
        append(draft(RecordType.STREAM_DEFINED, "s").sequence(0));
        publishBoth("s", 3);
        shared.parts.settle();
        forgetEarlierScopes("s");

        shared.parts.history().sweep();

        assertThat(shared.read(DEFAULT)).containsExactly("3", "4");
        assertThat(shared.search(DEFAULT)).containsExactly("4");
        assertThat(shared.read(A)).isEmpty();
        assertThat(shared.read(ADMIN)).containsExactly("1", "2", "3", "4");
    }

    @Test
    void shouldHideASubscriberThatMayBeOfADeletedStream() throws IOException {
        define("s", "a.c");
        shared.parts.settle();
        storeSubscriber("s", "of-a");
        append(draft(RecordType.STREAM_DROPPED, "s"));
        define("s", "b.c");
        shared.parts.settle();
        forgetEarlierScopes("s");

        assertThat(subscribers.ids(B)).isEmpty();
        assertThat(subscribers.ids(ADMIN)).containsExactly("of-a");
    }

    private void define(String stream, String collection) {
        append(draft(RecordType.STREAM_DEFINED, stream)
                .payload(StreamDefinition.newBuilder()
                        .setSettings(StreamSettings.newBuilder().setCollection(collection))
                        .build()
                        .toByteArray()));
    }

    private void publishBoth(String stream, int number) {
        append(draft(RecordType.BATCH, stream).count(1).payload(SharedPartition.batch(number)));
        append(draft(RecordType.CLOUD_EVENT, stream)
                .payload(SharedPartition.cloudEvent(number + 1).toByteArray()));
    }

    private FrameBuilder draft(RecordType type, String stream) {
        return Frame.builder(type, stream).sequence(shared.log().state().nextSequence(stream));
    }

    /** A copied record is appended as it is, and so without a scope. */
    private void append(FrameBuilder draft) {
        shared.clock.advance(Duration.ofMillis(1));
        Frame record = draft.seqno(shared.publisher().headSeqno() + 1)
                .timeNanos(shared.log().nowNanos())
                .build();
        assertThat(shared.log().copy(record)).isTrue();
    }

    private void storeSubscriber(String channel, String id) {
        SubscriptionState state = SubscriptionState.newBuilder()
                .setSubscriberId(id)
                .setChannel(channel)
                .setUser("user")
                .addIds(id.hashCode() | 1)
                .setLastPollMs(shared.clock.millis())
                .build();
        shared.parts.history().store().subscribers().update(id, old -> Optional.of(state));
    }

    /** Leaves the catalog's entry as the earlier release wrote it. */
    private void forgetEarlierScopes(String stream) {
        shared.parts
                .history()
                .store()
                .catalog()
                .update(
                        stream,
                        old -> old.map(
                                entry -> entry.toBuilder().clearEarlierScopes().build()));
    }
}
