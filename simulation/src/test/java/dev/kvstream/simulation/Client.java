package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.SnapshotPart;
import dev.kvstream.api.internal.SnapshotRequest;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.v1.PrefixMatch;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.service.CloseableIterator;
import dev.kvstream.simulation.check.AnswerChecker;
import dev.kvstream.simulation.check.Expectations;
import dev.kvstream.simulation.check.Situation;
import dev.kvstream.simulation.model.Batch;
import dev.kvstream.simulation.model.Prompt;
import dev.kvstream.simulation.partition.LocalGateway;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.traffic.Choices;
import dev.kvstream.simulation.traffic.World;
import java.time.InstantSource;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.function.Consumer;

/** Asks a partition what routers ask it, and has each answer checked. */
final class Client {
    /** A table that lacks an older record than this must call its answers stale. */
    private static final long MAX_BEHIND_MS = 2000;

    /** Everything that a partition says, without the cursors and times that a restart may change. */
    record Answers(List<Object> contents, List<String> staleStreams, boolean hasEvictions) {}

    private final LocalPartition partition;
    private final AnswerChecker checker;
    private final boolean hashesTokens;
    private final World world;
    private final Choices choices;
    private final InstantSource clock;
    private final Consumer<Situation> reached;
    private CloseableIterator<SnapshotPart> openSnapshot;

    /** When the gateway's table was last found to have the whole log. */
    private long tableWholeMs;

    Client(
            LocalPartition partition,
            Expectations expectations,
            boolean mayEvict,
            boolean hashesTokens,
            World world,
            Choices choices,
            InstantSource clock,
            Consumer<Situation> reached) {
        this.partition = partition;
        this.checker = new AnswerChecker(expectations, mayEvict, reached);
        this.hashesTokens = hashesTokens;
        this.world = world;
        this.choices = choices;
        this.clock = clock;
        this.reached = reached;
    }

    void stepGateway() {
        partition.gatewayStep();
        LocalGateway gateway = partition.gateway();
        boolean whole = gateway.isFollowing()
                && gateway.seqno() == partition.publisher().headSeqno();
        tableWholeMs = whole ? clock.millis() : 0;
    }

    void checkMatches(int count) {
        LocalGateway gateway = partition.gateway();
        for (int i = 0; i < count && gateway.hasTable(); i++) {
            Prompt prompt = world.anyPrompt(choices);
            checker.checkMatch(
                    gateway, prompt, !gateway.isFollowing() || clock.millis() - tableWholeMs > MAX_BEHIND_MS);
            if (!gateway.isFollowing() || lacksAnOldRecord(gateway)) {
                assertThat(gateway.match(prompt).getStale())
                        .as("a table that is behind says so")
                        .isTrue();
                assertThat(gateway.match(prompt).getMatchesList()).allMatch(PrefixMatch::getStale);
                reached.accept(gateway.isFollowing() ? Situation.TABLE_BEHIND : Situation.TABLE_BEING_REBUILT);
            }
        }
    }

    /** Reads the snapshot that the last call left open, looks a key up, and opens another snapshot. */
    void askTheReplayService() {
        if (!partition.replay().foldAll()) {
            return;
        }
        if (openSnapshot != null) {
            List<SnapshotPart> parts = new ArrayList<>();
            openSnapshot.forEachRemaining(parts::add);
            openSnapshot.close();
            checker.checkSnapshot(parts, List.of(world.anyPrompt(choices)));
            if (parts.get(0).getHeader().getPosition().getSeqno()
                    < partition.publisher().headSeqno()) {
                reached.accept(Situation.SNAPSHOT_READ_WHILE_THE_STATE_MOVED);
            }
        }
        checkKey(partition.snapshot().get(0).getHeader().getStreamsList());
        openSnapshot = partition
                .replay()
                .cache()
                .snapshot(SnapshotRequest.getDefaultInstance())
                .join();
    }

    void abandonSnapshot() {
        if (openSnapshot != null) {
            openSnapshot.close();
            openSnapshot = null;
        }
    }

    /** The partition must have settled. */
    Answers checkEverything() {
        List<Object> contents = new ArrayList<>();
        for (Prompt prompt : world.wholePrompts()) {
            checker.checkMatch(partition.gateway(), prompt, false);
            Set<PrefixMatch> matches = new HashSet<>();
            partition
                    .gateway()
                    .match(prompt)
                    .getMatchesList()
                    .forEach(match -> matches.add(match.toBuilder().clearStale().build()));
            contents.add(matches);
        }
        List<SnapshotPart> snapshot = partition.snapshot();
        checker.checkSnapshot(snapshot, world.wholePrompts());
        // A snapshot of a hashed stream has tokens before a restart that it may lack afterwards.
        for (SnapshotPart part : hashesTokens ? List.<SnapshotPart>of() : snapshot.subList(1, snapshot.size())) {
            contents.add(List.of(
                    part.getBatch().getStream(),
                    Batch.decode(part.getBatch().getPayload().toByteArray())));
        }
        List<StreamSummary> statuses = snapshot.get(0).getHeader().getStreamsList();
        checkKey(statuses);
        for (StreamSummary status : statuses) {
            if (status.getIncomplete() || status.getBlocksCount() > 0) {
                contents.add(List.of(
                        status.getStream(), status.getIncomplete(), status.getEvicted(), status.getBlocksMap()));
            }
        }
        return new Answers(
                contents,
                statuses.stream()
                        .filter(StreamSummary::getStale)
                        .map(StreamSummary::getStream)
                        .toList(),
                statuses.stream().anyMatch(status -> status.getEvicted() > 0));
    }

    private void checkKey(List<StreamSummary> statuses) {
        // A key of a little while ago may have been removed since.
        String key =
                checker.someKey(Math.max(0, partition.publisher().headSeqno() - choices.of(0, 10)), choices::among);
        checker.checkKey(
                key,
                partition
                        .replay()
                        .cache()
                        .findKey(FindKeyRequest.newBuilder().setKey(key).build())
                        .join(),
                statuses);
    }

    private boolean lacksAnOldRecord(LocalGateway gateway) {
        Frame next = new RecordReader(partition.publisher().log().ring()).read(gateway.seqno() + 1);
        return next != null && clock.millis() - TimeUnit.NANOSECONDS.toMillis(next.timeNanos()) > MAX_BEHIND_MS;
    }
}
