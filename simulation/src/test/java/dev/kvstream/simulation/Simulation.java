package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.GapReason;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.simulation.check.Expectations;
import dev.kvstream.simulation.check.Situation;
import dev.kvstream.simulation.partition.LocalHistory.Outcome;
import dev.kvstream.simulation.partition.LocalPartition;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import dev.kvstream.simulation.traffic.Choices;
import dev.kvstream.simulation.traffic.World;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.List;
import java.util.function.Consumer;

/** One seeded run: random steps of a partition's parts and random faults, with the answers checked in between. */
final class Simulation implements AutoCloseable {
    private final Choices choices;
    private final Consumer<Situation> reached;
    private final List<String> trace = new ArrayList<>();
    private final Expectations expectations = new Expectations();
    private final LocalPartition partition;
    private final Workload workload;
    private final Client client;

    Simulation(long seed, boolean hashesTokens, Path folder, Consumer<Situation> reached) throws Exception {
        this.choices = new Choices(seed);
        this.reached = reached;
        PartitionSettings settings = anySettings(hashesTokens);
        trace.add(settings.toString());
        ManualClock clock = new ManualClock(Instant.parse("2030-01-01T00:00:00Z"));
        // An eviction forgets what a vague store depends on, such as a salt, and the match can then be too long.
        World world = new World(choices.fork(), !settings.limitsTheState());
        partition = new LocalPartition(
                folder.resolve("partition"), () -> new EmbeddedStore(folder.resolve("history.mv")), settings, clock);
        workload = new Workload(world, choices.fork(), hashesTokens);
        client = new Client(
                partition,
                expectations,
                settings.limitsTheState(),
                hashesTokens,
                world,
                choices.fork(),
                clock,
                reached);
        partition.history().onGapRead(gap -> {
            if (gap.getReason() == GapReason.GAP_REASON_OVERWRITTEN) {
                expectations.noteLoss(gap, partition.publisher().headSeqno());
            }
        });
    }

    /** What has been done so far, a line for each step. */
    List<String> trace() {
        return trace;
    }

    void run(int steps) throws Exception {
        publish();
        settle();
        for (int step = 0; step < steps; step++) {
            if (choices.oneIn(20)) {
                injectFault();
            } else {
                work();
            }
            client.checkMatches(1);
        }
        settle();
        client.checkEverything();
        assertThat(partition.history().crashes()).isEmpty();
    }

    @Override
    public void close() throws IOException {
        partition.close();
    }

    /** A block's size on disk depends on whether it has its tokens, so that budget would evict other blocks after a restart. */
    private PartitionSettings anySettings(boolean hashesTokens) {
        long unbounded = Long.MAX_VALUE;
        int budget = choices.between(0, 9);
        return new PartitionSettings(
                choices.of(16 << 10, 32 << 10),
                Duration.ofSeconds(choices.of(5, 30, 3600)),
                Duration.ofSeconds(choices.of(1, 10, 60)),
                new StateSize(
                        budget == 0 ? choices.between(500, 4000) : unbounded,
                        budget == 1 && !hashesTokens ? choices.between(500, 4000) : unbounded,
                        unbounded),
                budget == 2 ? choices.between(500, 4000) : 0,
                budget == 3 ? choices.between(10, 100) : 0);
    }

    private void work() throws IOException {
        switch (choices.between(0, 15)) {
            case 0, 1, 2 -> note("fold: " + partition.replay().cache().foldStep());
            case 3, 4, 5 -> {
                note("step the gateway");
                client.stepGateway();
            }
            case 6 -> {
                note("archive");
                partition.replay().archiveStep();
            }
            case 7 -> {
                note("upload");
                partition.replay().cache().uploadStep();
            }
            case 8 -> pass(Duration.ofMillis(choices.of(1, 300, 1100, 4000)));
            case 9 -> {
                note("fold all, and ask the replay service");
                client.askTheReplayService();
            }
            default -> publish();
        }
    }

    private void injectFault() throws Exception {
        switch (choices.between(0, 11)) {
            case 0, 1 -> restartSomething();
            case 2, 3 -> restartBetweenEqualAnswers();
            case 4 -> loseFolder();
            case 5 -> loseFolderBetweenEqualAnswers();
            case 6 -> lapTheRingDuringAnOutage();
            case 7 -> lapTheRingDuringAStall();
            case 8 -> setHistory(choices.of(List.of(Outcome.REFUSED), List.of(Outcome.values())));
            case 9 -> setHistory(List.of(Outcome.ANSWERED));
            default -> expire();
        }
    }

    private void restartSomething() throws Exception {
        int part = choices.between(0, 5);
        boolean all = part == 5;
        if (all || part == 0) {
            note("restart history");
            partition.history().restart();
        }
        if (all || part == 1) {
            note("restart the publisher");
            partition.restartPublisher(choices.oneIn(2));
            readLog();
        }
        if (all || part == 2 || part == 3) {
            note("kill the replay service");
            client.abandonSnapshot();
            partition.restartReplay();
        }
        if (all || part == 4) {
            note("restart the gateway");
            partition.restartGateway();
        }
    }

    private void restartBetweenEqualAnswers() throws Exception {
        settle();
        Client.Answers before = client.checkEverything();
        restartSomething();
        settle();
        assertThat(client.checkEverything()).as("the answers after a restart").isEqualTo(before);
        reached.accept(
                before.hasEvictions() ? Situation.SAME_AFTER_A_RESTART_WITH_EVICTIONS : Situation.SAME_AFTER_A_RESTART);
    }

    /** Every source is unverified afterwards, because nobody can tell that the lost ring had nothing more. */
    private void loseFolderBetweenEqualAnswers() throws Exception {
        settle();
        Client.Answers before = client.checkEverything();
        long survivingSeqno = replaceFolder();
        settle();
        assertThat(client.checkEverything().contents())
                .as("the answers after a lost folder")
                .isEqualTo(before.contents());
        reached.accept(
                partition.history().info().getExpiredSeqno() > 0
                        ? Situation.FOLDER_LOST_AFTER_EXPIRY
                        : Situation.SAME_AFTER_A_LOST_FOLDER);
        reconfigure(survivingSeqno);
    }

    private void loseFolder() throws Exception {
        if (partition.history().info().getHeadSeqno() < partition.publisher().headSeqno()) {
            reached.accept(Situation.RECORDS_LOST_WITH_THE_FOLDER);
        }
        reconfigure(replaceFolder());
    }

    /** Returns the seqno of the last record that survives. */
    private long replaceFolder() throws Exception {
        setHistory(List.of(Outcome.ANSWERED));
        boolean replaySurvives = choices.oneIn(3);
        note("lose the folder" + (replaySurvives ? "" : " and the replay service"));
        long survivingSeqno = partition.history().info().getHeadSeqno();
        client.abandonSnapshot();
        partition.loseFolder(replaySurvives);
        Epoch epoch = partition.publisher().log().state().epochs().current();
        expectations.startEpoch(survivingSeqno, epoch.getFirstSeqno() - 1);
        readLog();
        return survivingSeqno;
    }

    private void reconfigure(long survivingSeqno) throws IOException {
        workload.reconfigure(partition.publisher(), expectations.streamsAtTheEnd(), survivingSeqno);
        readLog();
        note("give the settings again");
    }

    /** The state keeps up with the log, so it must miss nothing, even if its service is killed meanwhile. */
    private void lapTheRingDuringAnOutage() throws Exception {
        settle();
        int losses = expectations.losses();
        long archived = partition.history().info().getHeadSeqno();
        setHistory(List.of(Outcome.REFUSED));
        while (partition.publisher().log().ring().floorSeqno() <= archived + 5) {
            publish();
            partition.replay().archiveStep();
            assertThat(partition.replay().foldAll())
                    .as("the state keeps up without history")
                    .isTrue();
            if (choices.oneIn(30)) {
                restartSomething();
            }
        }
        settle();
        client.checkEverything();
        assertThat(expectations.losses()).as("the losses after an outage").isEqualTo(losses);
        reached.accept(Situation.OUTAGE_LAPPED_THE_RING);
    }

    /** Only the publisher runs, so neither the state nor history gets the records that it overwrites. */
    private void lapTheRingDuringAStall() throws IOException {
        note("stall everything but the publisher");
        long through = partition.publisher().headSeqno() + choices.between(1, 20);
        while (partition.publisher().log().ring().floorSeqno() <= through) {
            publish();
        }
        if (choices.oneIn(2)) {
            settle();
            client.checkEverything();
        }
    }

    private void expire() throws IOException {
        partition.publisher().log().checkpointIfChanged();
        pass(Duration.ofSeconds(choices.of(1, 10, 70)));
        partition.replay().archiveStep();
        note("archive and sweep");
        if (partition.history().sweep() > 0) {
            reached.accept(Situation.RECORDS_EXPIRED);
        }
    }

    private void publish() throws IOException {
        note(workload.step(partition.publisher()));
        readLog();
    }

    private void pass(Duration time) throws IOException {
        partition.pass(time);
        note("pass " + time);
        readLog();
    }

    private void settle() throws IOException {
        setHistory(List.of(Outcome.ANSWERED));
        note("settle");
        partition.settle();
        readLog();
        client.stepGateway();
    }

    private void setHistory(List<Outcome> outcomes) {
        note("history's calls are " + outcomes);
        Choices own = choices.fork();
        partition.history().decideOutcomesWith(() -> own.among(outcomes));
    }

    /** Gives the model the records that the publisher has just appended. */
    private void readLog() throws IOException {
        RecordReader reader = new RecordReader(partition.publisher().log().ring());
        while (expectations.lastSeqno() < partition.publisher().headSeqno()) {
            expectations.append(reader.read(expectations.lastSeqno() + 1));
        }
    }

    private void note(String step) {
        trace.add(partition.publisher().headSeqno() + ": " + step);
    }
}
