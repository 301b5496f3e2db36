package dev.kvstream.simulation;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.FindKeyRequest;
import dev.kvstream.api.internal.FindKeyResponse;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.StreamCheckpointOrBuilder;
import dev.kvstream.api.v1.KeyLocation;
import dev.kvstream.api.v1.Source;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.history.store.embedded.EmbeddedStore;
import dev.kvstream.index.state.StateSize;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.PartitionFiles;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordReader;
import dev.kvstream.log.state.TokenPolicy;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.batch.TokenRedactor;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.Replica;
import dev.kvstream.protocol.event.Tokens;
import dev.kvstream.publisher.failover.HeldLease;
import dev.kvstream.ring.RingGeometry;
import dev.kvstream.simulation.partition.LocalHistory;
import dev.kvstream.simulation.partition.LocalHistory.Outcome;
import dev.kvstream.simulation.partition.LocalPublisher;
import dev.kvstream.simulation.partition.LocalReplay;
import dev.kvstream.simulation.partition.ManualClock;
import dev.kvstream.simulation.partition.PartitionSettings;
import dev.kvstream.zmq.loop.EventLoop;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.time.Instant;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.Random;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.io.TempDir;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** Two folders of one partition, with the real lease, copy of the log, archiver and cache state, on an injected clock. */
class FailoverTest {
    private static final PartitionSettings SETTINGS =
            new PartitionSettings(16 << 10, Duration.ofDays(1), Duration.ofSeconds(1), StateSize.UNBOUNDED, 0, 0);
    private static final StreamSettings FED = StreamSettings.newBuilder()
            .setSource(Source.newBuilder().setEndpoint("tcp://engine:5557"))
            .build();
    private static final StreamSettings REPLAYED = StreamSettings.newBuilder()
            .setSource(FED.getSource().toBuilder().setReplayEndpoint("tcp://engine:5558"))
            .build();
    private static final Duration LONG = LocalPublisher.LEASE.multipliedBy(5);

    @TempDir
    Path root;

    private final ManualClock clock = new ManualClock(Instant.parse("2030-01-01T00:00:00Z"));
    private LocalHistory history;
    private Member first;
    private Member second;

    @BeforeEach
    void startAnOwnerAndAStandby() throws Exception {
        history = new LocalHistory(() -> new EmbeddedStore(root.resolve("history.mv")), SETTINGS, clock);
        second = new Member("second", false);
        run(LONG, second);
        assertThat(second.owns).as("a standby is never the first owner").isFalse();
        first = new Member("first", true);
        first.step();
        assertThat(first.owns).as("the first owner does not wait").isTrue();
        first.publisher.define("engine", FED);
        first.publisher.define("waiting", REPLAYED);
        first.publisher.define("unused", StreamSettings.getDefaultInstance());
        first.publisher.publish("engine", store("k0"));
        run(Duration.ofSeconds(3), first, second);
    }

    @AfterEach
    void stop() throws IOException {
        first.kill();
        second.kill();
        assertThat(history.crashes()).isEmpty();
        history.close();
    }

    @Test
    void shouldLeaveALiveOwnerAloneAndKeepUpWithItsLogAndState() throws IOException {
        Member third = new Member("empty", true);
        first.publisher.publish("engine", store("k1"));
        run(LONG, first, second, third);

        assertThat(List.of(first.owns, second.owns, third.owns)).containsExactly(true, false, false);
        assertThat(history.info().getEpochsList()).hasSize(1);
        assertThat(second.publisher.copy().state().checkpoint().getStreamsList())
                .isEqualTo(first.publisher.log().state().checkpoint().getStreamsList());
        assertThat(second.holders("k1")).containsExactly("engine");
        third.kill();
    }

    /** The publisher stores the last records itself at a handover, so it must withhold their tokens too. */
    @Test
    void shouldHandAHashedStreamOverWithoutItsTokensAndStillKnowItsEnginesLastBatch() throws IOException {
        byte[] batch = BatchWriter.batch(
                1, List.of(BlockStored.of(List.of(BlockHash.of(1)), null, Tokens.adopt(new long[] {7, 8}), 2, "GPU")));
        first.publisher.define(
                "private", FED.toBuilder().setTokens(TokenPolicy.HASHED).build());
        first.publisher.publish("private", batch);
        long seqno = first.publisher.headSeqno();

        assertThat(first.publisher.stop()).isTrue();
        run(Duration.ofSeconds(1), second);

        Frame copied = new RecordReader(second.publisher.log().ring()).read(seqno);
        assertThat(copied.tokensWithheld()).isTrue();
        assertThat(((BlockStored) KvBatch.scan(copied.payload()).decode().get(0))
                        .tokenIds()
                        .positions())
                .isZero();
        assertThat(second.publisher.log().state().stream("private").getSourceFingerprint())
                .isEqualTo(KvBatch.checksumOf(TokenRedactor.redact(KvBatch.scan(batch))));
    }

    @Test
    void shouldTakeOverFromADeadOwnerAndDoubtOnlyWhatCanHaveBeenHit() throws IOException {
        publishThroughTheApi("stored", true);
        publishThroughTheApi("logged", false);
        run(Duration.ofSeconds(1), first, second);
        first.publisher.publish("engine", store("lost"));
        first.kill();

        run(LocalPublisher.LEASE.minusSeconds(1), second);
        assertThat(second.owns).isFalse();
        run(Duration.ofSeconds(2), second);

        assertThat(second.owns).isTrue();
        assertThat(second.publisher.heldLease().term()).isEqualTo(2);
        assertThat(history.info().getEpochsList()).hasSize(2);
        assertThat(second.publisher.log().state().streams())
                .filteredOn(stream -> stream.getStale() || stream.getUnverified())
                .extracting(StreamCheckpointOrBuilder::getName)
                .containsExactly("engine", "logged", "waiting");
        assertThat(second.staleStreams()).containsExactly("engine", "logged", "waiting");
        assertThat(second.holders("k0")).containsExactly("engine");

        second.publisher.publish("engine", store("lost"));
        second.publisher.verifySource("engine");
        second.publisher.verifySource("waiting");
        assertThat(second.staleStreams()).containsExactly("logged");
        assertThat(second.holders("lost")).containsExactly("engine");
    }

    @Test
    void shouldMakeAFencedOwnerAStandbyThatForgetsWhatItAloneHad() throws IOException {
        run(LONG, second);
        HeldLease old = first.publisher.heldLease();
        first.publisher.publish("engine", store("doomed"));
        first.replay.foldAll();
        run(Duration.ofSeconds(3), first, second);

        assertThat(old.loss().getNow(null).cause()).isEqualTo("another publisher has the lease, in term 2");
        assertThat(List.of(first.owns, second.owns)).containsExactly(false, true);
        assertThat(first.holders("doomed")).isEmpty();
        assertThat(first.holders("k0")).containsExactly("engine");
        assertThat(second.publisher.heldLease().hasReadyStandby()).isTrue();
    }

    @Test
    void shouldAskHistoryAfterAPauseBeforeAcknowledgingButNotNeedAnAnswer() {
        HeldLease heldLease = first.publisher.heldLease();
        assertThat(heldLease.mayHaveLapsed()).isFalse();
        clock.advance(LocalPublisher.LEASE);
        assertThat(heldLease.mayHaveLapsed()).isTrue();
        history.decideOutcomesWith(() -> Outcome.REFUSED);
        heldLease.renew();
        assertThat(heldLease.mayHaveLapsed()).isFalse();
    }

    @Test
    void shouldStepDownWhenAGatewayKnowsOfALaterTerm() {
        first.publisher.heldLease().hearOf(1);
        assertThat(first.publisher.heldLease().loss()).isNotDone();
        first.publisher.heldLease().hearOf(2);
        assertThat(first.publisher.heldLease().loss()).isDone();
    }

    @Test
    void shouldCarryOnAndRestartWhileHistoryIsDownForEverybody() throws IOException {
        history.decideOutcomesWith(() -> Outcome.REFUSED);
        run(LONG, first, second);
        first.restart();
        first.step();
        assertThat(first.owns).isTrue();

        history.decideOutcomesWith(() -> Outcome.ANSWERED);
        run(LocalPublisher.LEASE.dividedBy(2), second);
        run(LONG, first, second);

        assertThat(List.of(first.owns, second.owns)).containsExactly(true, false);
        assertThat(history.info().getEpochsList()).hasSize(1);
    }

    @Test
    void shouldHandOverBackAndForthInOneEpochThoughTheReplayServiceStoppedFirst() throws IOException {
        for (Member leaving : List.of(first, second, first)) {
            Member coming = leaving.equals(first) ? second : first;
            String key = "last of term " + leaving.publisher.heldLease().term();
            leaving.publisher.publish("engine", store(key));
            assertThat(leaving.publisher.stop()).isTrue();
            coming.step();

            assertThat(coming.owns).isTrue();
            assertThat(coming.holders(key)).containsExactly("engine");
            assertThat(coming.staleStreams()).isEmpty();
            leaving.restart();
            run(Duration.ofSeconds(3), coming, leaving);
            assertThat(coming.replay.stats().getHistoryAvailable()).isTrue();
        }
        assertThat(history.info().getEpochsList()).hasSize(1);
    }

    @Test
    void shouldNotResumeWithoutHistoryAfterAHandover() throws IOException {
        first.publisher.stop();
        history.decideOutcomesWith(() -> Outcome.REFUSED);
        first.restart();
        run(LONG, first);
        assertThat(first.owns).isFalse();

        history.decideOutcomesWith(() -> Outcome.ANSWERED);
        first.step();
        assertThat(first.owns).isTrue();
        assertThat(history.info().getEpochsList()).hasSize(1);
    }

    @Test
    void shouldKeepTheLeaseAtAStopOnceTheStandbyHasLeft() throws IOException {
        second.publisher.stop();
        assertThat(first.publisher.stop()).isFalse();
    }

    @Test
    void shouldCopyOnAfterRecordsThatHistoryNeverGot() throws IOException {
        history.decideOutcomesWith(() -> Outcome.REFUSED);
        for (int i = 0; i < 600; i++) {
            first.publisher.publish("engine", store("flood" + i));
            first.step();
        }
        history.decideOutcomesWith(() -> Outcome.ANSWERED);
        run(LONG, first, second);

        assertThat(history.info().hasLastOverwrite()).isTrue();
        assertThat(second.publisher.copy().state().checkpoint().getStreamsList())
                .isEqualTo(first.publisher.log().state().checkpoint().getStreamsList());
        first.publisher.stop();
        second.step();
        assertThat(second.holders("flood1")).containsExactly("engine");
        assertThat(second.staleStreams()).isEmpty();
    }

    @Test
    void shouldStartANewEpochInPlaceOfAnOldCopyOfTheRing() throws IOException {
        Map<Path, byte[]> backup = Map.of(
                first.files.ring(),
                Files.readAllBytes(first.files.ring()),
                first.files.checkpoint(),
                Files.readAllBytes(first.files.checkpoint()));
        first.publisher.publish("engine", store("k1"));
        run(Duration.ofSeconds(1), first, second);
        first.kill();
        for (Map.Entry<Path, byte[]> file : backup.entrySet()) {
            Files.write(file.getKey(), file.getValue());
        }
        first.restart();
        run(LONG, first, second);

        assertThat(history.info().getEpochsList()).hasSize(2);
        assertThat((first.owns ? first : second).holders("k1")).containsExactly("engine");
    }

    @Test
    void shouldRefuseARingOfAnotherHistoryAndLeaveItAsItIs() throws Exception {
        first.kill();
        history.close();
        history = new LocalHistory(() -> new EmbeddedStore(root.resolve("other.mv")), SETTINGS, clock);
        Member stranger = new Member("stranger", true);
        stranger.step();
        byte[] checkpoint = Files.readAllBytes(first.files.checkpoint());
        first.restart();

        assertThatThrownBy(first::step).hasMessageContaining("the ring is fenced: history does not know its epoch");
        assertThat(first.files.checkpoint()).hasBinaryContent(checkpoint);
        stranger.kill();
    }

    /** Publishers are killed, stopped and cut off at any step, and history's answers are lost. */
    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3, 4, 5, 6})
    void shouldNeverGiveTwoRecordsOnePositionNorLoseOneThatHistoryHad(int seed) throws IOException {
        Random random = new Random(seed);
        Map<String, String> keysByPosition = new HashMap<>();
        List<String> stored = new ArrayList<>();
        history.decideOutcomesWith(
                () -> random.nextInt(25) > 0 ? Outcome.ANSWERED : Outcome.values()[1 + random.nextInt(2)]);
        for (int round = 0; round < 60; round++) {
            Member member = random.nextBoolean() ? first : second;
            if (member.owns) {
                String key = "key" + round;
                member.publisher.publish("engine", store(key));
                Position at = member.publisher.log().state().epochs().positionAt(member.publisher.headSeqno());
                assertThat(keysByPosition.put(at.toString(), key))
                        .as("the record at %s", at)
                        .isNull();
                member.replay.archiveStep();
                if (new FailoverLog(history.info().getEpochsList())
                        .contains(at, history.info().getHeadSeqno())) {
                    stored.add(key);
                }
            }
            switch (random.nextInt(6)) {
                case 0 -> member.restart();
                case 1 -> {
                    member.publisher.stop();
                    member.restart();
                }
                case 2 -> run(Duration.ofSeconds(random.nextInt(9)), member);
                default -> run(Duration.ofMillis(500L * random.nextInt(4)), first, second);
            }
        }
        history.decideOutcomesWith(() -> Outcome.ANSWERED);
        run(LONG, first, second);

        assertThat(first.owns).isNotEqualTo(second.owns);
        assertThat((first.owns ? first : second).publisher.heldLease().term()).isGreaterThan(1);
        assertThat(stored).isNotEmpty().allSatisfy(key -> {
            assertThat(first.holders(key)).containsExactly("engine");
            assertThat(second.holders(key)).containsExactly("engine");
        });
    }

    private void publishThroughTheApi(String stream, boolean waitsForHistory) {
        try (EventLoop loop = new EventLoop("test-writer")) {
            Receipt receipt = first.publisher
                    .apiIngest(loop)
                    .publish(LogPublishRequest.newBuilder()
                            .setStream(stream)
                            .setRequireHistory(waitsForHistory)
                            .addBatches(ByteString.copyFrom(store(stream)))
                            .build())
                    .join();
            assertThat(receipt.getFirstEarlyAck()).isNotEqualTo(waitsForHistory);
        }
    }

    private void run(Duration time, Member... members) throws IOException {
        for (long passed = 0; passed < time.toMillis(); passed += 500) {
            clock.advance(Duration.ofMillis(500));
            for (Member member : members) {
                member.step();
            }
        }
    }

    private static byte[] store(String key) {
        return BatchWriter.batch(1.5, List.of(new BlockUpdateEvent(key, List.of(Replica.memory("node")))));
    }

    /** A folder's publisher and replay service. */
    private final class Member {
        final PartitionFiles files;
        final boolean mayBeFirstOwner;
        LocalPublisher publisher;
        LocalReplay replay;
        boolean owns;

        Member(String folder, boolean mayBeFirstOwner) throws IOException {
            this.files = new PartitionFiles(root.resolve(folder));
            this.mayBeFirstOwner = mayBeFirstOwner;
            start();
        }

        void step() throws IOException {
            owns = publisher.step();
            if (owns) {
                publisher.log().tick();
                publisher.log().checkpointIfChanged();
            }
            if (Files.exists(files.ring())) {
                replay =
                        replay == null ? new LocalReplay(files, StateSize.UNBOUNDED, history.channel(), clock) : replay;
                replay.noticeRing();
                replay.archiveStep();
                replay.foldAll();
                replay.cache().uploadStep();
            }
        }

        void restart() throws IOException {
            kill();
            start();
        }

        void kill() throws IOException {
            publisher.kill();
            if (replay != null) {
                replay.kill();
            }
            replay = null;
            owns = false;
        }

        List<String> holders(String key) {
            return find(key).getStreamsList().stream()
                    .map(KeyLocation::getStream)
                    .toList();
        }

        List<String> staleStreams() {
            return find("absent").getDoubtfulStreamsList();
        }

        private FindKeyResponse find(String key) {
            assertThat(replay.foldAll()).as("%s", replay.stats()).isTrue();
            return replay.cache()
                    .findKey(FindKeyRequest.newBuilder().setKey(key).build())
                    .join();
        }

        private void start() throws IOException {
            publisher = new LocalPublisher(
                    files, RingGeometry.ofSize(SETTINGS.ringBytes()), history.channel(), mayBeFirstOwner, clock);
        }
    }
}
