package dev.kvstream.zmq.feed;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.EventFormat;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import java.time.Duration;
import java.util.ArrayList;
import java.util.List;
import java.util.NavigableMap;
import java.util.Random;
import java.util.TreeMap;
import java.util.function.LongConsumer;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

/** The feed's decisions, with a scripted publisher and clock. */
class FeedTest {
    private final List<String> seen = new ArrayList<>();
    private final NavigableMap<Long, byte[]> buffer = new TreeMap<>();
    private final List<String> doubts = new ArrayList<>();
    private Long asked;
    private boolean linkIsBusy;
    private int requests;
    private int run;
    private long holdBytes = 1 << 20;

    private final FeedSink sink = new FeedSink() {
        @Override
        public void onBatch(long sequence, KvBatch batch) {
            seen.add(((BlockUpdateEvent) batch.decode().get(0)).mooncakeKey());
        }

        @Override
        public void onGap(long first, long last, String cause) {
            seen.add("gap " + first + "-" + last);
        }

        @Override
        public void onRestart() {
            seen.add("restart");
        }

        @Override
        public void onUnverified(BatchFingerprint join) {
            doubts.add(join == null ? "unverified" : "joined at " + join.sequence());
        }

        @Override
        public void onVerified() {
            doubts.add("verified");
        }

        @Override
        public void onUnverifiable() {
            doubts.add("unverifiable");
        }
    };

    private final ReplayLink link = new ReplayLink() {
        @Override
        public void request(long start, boolean urgent) {
            asked = start;
            requests++;
            if (!linkIsBusy) {
                feed.onRequestSent();
            }
        }

        @Override
        public void repeat() {}

        @Override
        public void cancel() {
            asked = null;
        }
    };

    private Feed feed;

    @Test
    void shouldRepairOnFirstConnectThoughTheSourceStaysSilent() {
        lose(0, 1, 2);
        connect(FeedStart.EARLIEST);

        assertThat(seen).containsExactly("0:0", "0:1", "0:2");
        assertThat(feed.isRepairing()).isFalse();
    }

    @Test
    void shouldHoldLiveBatchesUntilTheHoleIsRepaired() {
        connect(FeedStart.EARLIEST);
        publish(0);
        lose(1, 2);
        publish(3, 4);
        assertThat(seen).containsExactly("0:0");
        assertThat(feed.isRepairing()).isTrue();
        assertThat(asked).isEqualTo(1);

        answerAll();
        publish(4, 5);

        assertThat(seen).containsExactly("0:0", "0:1", "0:2", "0:3", "0:4", "0:5");
        assertThat(feed.counters().duplicates()).isEqualTo(1);
    }

    @Test
    void shouldNameExactlyWhatTheBufferNoLongerHas() {
        connect(FeedStart.EARLIEST);
        publish(0);
        lose(3);
        publish(4);
        buffer.remove(0L);

        answerAll();

        assertThat(seen).containsExactly("0:0", "gap 1-2", "0:3", "0:4");
    }

    @Test
    void shouldAskAgainFromTheFirstReplyThatTheServerDropped() {
        connect(FeedStart.EARLIEST);
        lose(0, 1, 2);
        publish(3);

        feed.onReplayed(0, buffer.get(0L));
        feed.onReplayed(2, buffer.get(2L));
        assertThat(asked).isEqualTo(1);
        answerAll();

        assertThat(seen).containsExactly("0:0", "0:1", "0:2", "0:3");
    }

    @Test
    void shouldGiveUpOnAReplaySocketThatNeverAnswers() {
        connect(FeedStart.EARLIEST);
        publish(0, 2);

        pass(14);
        assertThat(seen).containsExactly("0:0");
        assertThat(doubts).containsExactly("unverified");
        pass(2);
        assertThat(seen).containsExactly("0:0", "gap 1-1", "0:2");
        assertThat(feed.counters().lastError()).contains("does not answer");
    }

    @Test
    void shouldLookForADroppedTailOnceTheSourceFallsSilent() {
        connect(FeedStart.EARLIEST);
        publish(0);
        lose(1);

        pass(3);
        answerAll();

        assertThat(seen).containsExactly("0:0", "0:1");
    }

    @Test
    void shouldSkipOnlyTheBatchThatIsTooLargeToFetch() {
        connect(FeedStart.EARLIEST);
        lose(1);
        publish(2);

        feed.onReplayRefused();
        feed.onReplayRefused();
        answerAll();

        assertThat(seen).containsExactly("gap 0-0", "0:1", "0:2");
    }

    @Test
    void shouldNameNoGapForABatchThatIsNotKnownToExistThoughTheReplaySocketBreaksTheProtocol() {
        lose(0);
        connect(FeedStart.EARLIEST);
        pass(3);

        IntStream.range(0, 4).forEach(i -> feed.onReplayRefused());
        publish(1, 2);

        assertThat(seen).containsExactly("0:0", "0:1", "0:2");
    }

    /** At 8 s it still has patience, and at 18 s it has none. */
    @ParameterizedTest
    @ValueSource(ints = {8, 18})
    void shouldSeeARestartThoughTheReplaySocketAnswersOnlyLater(int silentSeconds) {
        lose(0, 1);
        connect(FeedStart.EARLIEST);
        feed.onDisconnected();
        restartEngine();
        lose(0, 1, 2);
        feed.onConnected();
        pass(silentSeconds);

        publish(3);
        answerAll();

        assertThat(seen).containsExactly("0:0", "0:1", "restart", "1:0", "1:1", "1:2", "1:3");
    }

    @Test
    void shouldHoldANewRunsBatchThatHasTheExpectedNumberUntilTheReplaySocketAnswers() {
        restartBehindASilentReplaySocket();
        pass(12);
        assertThat(seen).containsExactly("0:0", "0:1");
        assertThat(doubts).containsExactly("unverified");
        answerAll();
        assertThat(seen).containsExactly("0:0", "0:1", "restart", "1:0", "1:1", "1:2");
        assertThat(doubts).containsExactly("unverified", "verified");
    }

    @Test
    void shouldPassUnprovenBatchesOnAsUnverifiedAndFindTheRestartLater() {
        restartBehindASilentReplaySocket();
        pass(60);
        publish(3);
        assertThat(seen).containsExactly("0:0", "0:1", "1:2", "1:3");
        assertThat(doubts).containsExactly("unverified", "joined at 1");
        answerAll();
        assertThat(seen).endsWith("restart", "1:0", "1:1", "1:2", "1:3");
        assertThat(doubts).last().isEqualTo("verified");
    }

    @Test
    void shouldVerifyAJoinThatAnEarlierProcessLeftOpen() {
        lose(0, 1, 2, 3);
        connect(FeedStart.resume(3, FeedStart.fingerprintOf(buffer.get(2L)))
                .asUnverified(new BatchFingerprint(1, FeedStart.fingerprintOf(buffer.get(1L)))));
        assertThat(seen).containsExactly("0:3");
        assertThat(doubts).last().isEqualTo("verified");
    }

    @Test
    void shouldSayThatAJoinIsUnverifiableOnceItsBatchHasLeftTheBuffer() {
        restartBehindASilentReplaySocket();
        pass(20);
        buffer.headMap(2L).clear();
        answerAll();
        assertThat(doubts).containsSubsequence("joined at 1", "unverifiable");
    }

    @ParameterizedTest
    @ValueSource(ints = {2, 3})
    void shouldNotTrustANewConnectionWhoseReplayLacksTheBatchThatWouldTell(long firstKept) {
        restartBehindASilentReplaySocket();
        buffer.headMap(firstKept).clear();
        answerAll();
        assertThat(doubts).contains("unverifiable");
    }

    @Test
    void shouldCheckTheRunWhenAProbeIsAnsweredAfterASilence() {
        connect(FeedStart.EARLIEST);
        publish(0, 1);
        pass(7);
        restartEngine();
        lose(0);
        answerAll();
        assertThat(seen).containsExactly("0:0", "0:1", "restart", "1:0");
    }

    @Test
    void shouldNotAppendAnOldRunsHeldBatchesToANewRun() {
        connect(FeedStart.EARLIEST);
        publish(2);
        feed.onDisconnected();
        restartEngine();
        lose(0, 1);
        feed.onConnected();
        answerAll();
        assertThat(seen).containsExactly("1:0", "1:1");
    }

    @Test
    void shouldNotCountTheWaitForATurnAgainstTheEngine() {
        connect(FeedStart.EARLIEST);
        linkIsBusy = true;
        lose(0);
        publish(1);
        pass(600);
        answerAll();
        assertThat(seen).containsExactly("0:0", "0:1");
    }

    @Test
    void shouldProbeAnIdleSourceAtMostTenSecondsApartWithoutDoubtingIt() {
        connect(FeedStart.EARLIEST);
        publish(0);
        for (int round = 0; round < 5; round++) {
            int before = requests;
            passAnswering(9);
            assertThat(requests).isGreaterThan(before);
        }
        assertThat(doubts).isEmpty();
        lose(1);
        passAnswering(9);
        assertThat(seen).containsExactly("0:0", "0:1");
    }

    @Test
    void shouldNotTakeAnotherRunsBatchFromAProbeWhileTheLiveConnectionIsDead() {
        connect(FeedStart.EARLIEST);
        publish(0);
        restartEngine();
        lose(0, 1);
        passAnswering(3);
        assertThat(seen).containsExactly("0:0", "restart", "1:0", "1:1");
    }

    @Test
    void shouldDoubtAnEngineThatHasGoneOrStoppedAnsweringUntilItIsHeardAgain() {
        connect(FeedStart.EARLIEST);
        publish(0);
        pass(7);
        assertThat(doubts).containsExactly("unverified");
        publish(1);
        feed.onDisconnected();
        pass(1);
        assertThat(doubts).containsExactly("unverified", "verified", "unverified");
        feed.onConnected();
        answerAll();
        assertThat(doubts).last().isEqualTo("verified");
    }

    @Test
    void shouldVerifyASourceWithoutAReplaySocketByItsNextBatch() {
        feed = Feed.withoutRepair(FeedStart.resume(1, null).asUnverified(null), sink);
        publish(1);
        assertThat(doubts).containsExactly("verified");
    }

    @Test
    void shouldGoOnAfterOurOwnDowntime() {
        lose(0, 1, 2, 3);
        connect(FeedStart.resume(2, FeedStart.fingerprintOf(buffer.get(1L))));

        assertThat(seen).containsExactly("0:2", "0:3");
    }

    @ParameterizedTest
    @ValueSource(ints = {0, 1, 2, 5})
    void shouldSeeARestartWhetherOrNotItsNumbersHavePassedOurs(int batchesOfNewRun) {
        lose(0, 1);
        connect(FeedStart.EARLIEST);
        feed.onDisconnected();
        restartEngine();
        lose(LongStream.range(0, batchesOfNewRun).toArray());

        feed.onConnected();
        answerAll();

        assertThat(seen.subList(0, 3)).containsExactly("0:0", "0:1", "restart");
        assertThat(seen.subList(3, seen.size()))
                .isEqualTo(IntStream.range(0, batchesOfNewRun)
                        .mapToObj(i -> "1:" + i)
                        .toList());
    }

    @Test
    void shouldTellADuplicateFromARestartWithNoReplaySocket() {
        feed = Feed.withoutRepair(FeedStart.EARLIEST, sink);
        publish(2, 3, 3, 5);
        restartEngine();
        publish(0);

        assertThat(seen).containsExactly("gap 0-1", "0:2", "0:3", "gap 4-4", "0:5", "restart", "1:0");
    }

    @Test
    void shouldExpectNewerMooncakeToStartAtOne() {
        List<Long> taken = new ArrayList<>();
        Feed.withoutRepair(FeedStart.EARLIEST, new FeedSink() {
                    @Override
                    public void onBatch(long sequence, KvBatch batch) {
                        taken.add(sequence);
                    }

                    @Override
                    public void onGap(long first, long last, String cause) {
                        taken.add(-1L);
                    }

                    @Override
                    public void onRestart() {
                        taken.add(-2L);
                    }
                })
                .onLive(1, KvBatch.scan(BatchWriter.clear(EventFormat.MOONCAKE_MAP, 2e9, 0)));

        assertThat(taken).containsExactly(1L);
    }

    /** Live batches are dropped, replies are dropped, connections break and engines restart; nothing may be missed. */
    @Property(seed = "3", tries = 2000)
    void shouldDeliverEveryBatchOnceWhileTheBufferHasIt(@ForAll Random random) {
        seen.clear();
        doubts.clear();
        buffer.clear();
        asked = null;
        holdBytes = random.nextInt(2000);
        connect(FeedStart.EARLIEST);
        List<String> expected = new ArrayList<>();
        long sequence = 0;
        for (int step = 0; step < 80; step++) {
            int dice = random.nextInt(100);
            if (dice < 70) {
                expected.add(run + ":" + sequence);
                (dice < 50 ? (LongConsumer) this::publish : (LongConsumer) this::lose).accept(sequence++);
            } else if (dice < 92) {
                answer(1 + random.nextInt(4));
            } else if (dice < 97 || sequence == 0) {
                feed.onDisconnected();
                feed.onConnected();
            } else {
                settle();
                feed.onDisconnected();
                restartEngine();
                expected.add("restart");
                sequence = 0;
                feed.onConnected();
            }
        }
        settle();
        assertThat(seen).isEqualTo(expected);
        assertThat(doubts.isEmpty() || doubts.get(doubts.size() - 1).equals("verified"))
                .isTrue();
    }

    private void restartBehindASilentReplaySocket() {
        connect(FeedStart.EARLIEST);
        publish(0, 1);
        feed.onDisconnected();
        restartEngine();
        lose(0, 1);
        feed.onConnected();
        publish(2);
    }

    private void passAnswering(int seconds) {
        for (int i = 0; i < seconds; i++) {
            pass(1);
            answerAll();
        }
    }

    private void settle() {
        answerAll();
        passAnswering(9);
    }

    private void connect(FeedStart start) {
        feed = new Feed(start, sink, new HoldBudget(holdBytes), link, Duration.ofSeconds(15));
        feed.onConnected();
        answerAll();
    }

    private void restartEngine() {
        run++;
        buffer.clear();
    }

    private void lose(long... sequences) {
        for (long sequence : sequences) {
            buffer.put(
                    sequence, BatchWriter.batch(1.5, List.of(new BlockUpdateEvent(run + ":" + sequence, List.of()))));
        }
    }

    private void publish(long... sequences) {
        for (long sequence : sequences) {
            lose(sequence);
            feed.onLive(sequence, KvBatch.scan(buffer.get(sequence)));
        }
    }

    private void answerAll() {
        while (asked != null) {
            answer(Integer.MAX_VALUE);
        }
    }

    /** Answers the open request, dropping all but its first replies. It stops if the feed makes another. */
    private void answer(int replies) {
        if (asked == null) {
            return;
        }
        long start = asked;
        Long inProgress = -1L;
        asked = inProgress;
        buffer.tailMap(start).entrySet().stream()
                .limit(replies)
                .takeWhile(batch -> inProgress.equals(asked))
                .forEach(batch -> feed.onReplayed(batch.getKey(), batch.getValue()));
        if (inProgress.equals(asked)) {
            feed.onReplayEnd();
        }
    }

    private void pass(int seconds) {
        for (int i = 0; i < 4 * seconds; i++) {

            feed.tick();
        }
    }
}
