package dev.kvstream.history.store;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;
import static org.assertj.core.api.Assertions.catchThrowable;
import static org.awaitility.Awaitility.await;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.AppendResponse;
import dev.kvstream.api.internal.AttachRequest;
import dev.kvstream.api.internal.CacheBlobPart;
import dev.kvstream.api.internal.CacheChunk;
import dev.kvstream.api.internal.CacheManifest;
import dev.kvstream.api.internal.CommitCacheRequest;
import dev.kvstream.api.internal.Epoch;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.FindGapRequest;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.HistoryReadRequest;
import dev.kvstream.api.internal.HistoryReadResponse;
import dev.kvstream.api.internal.ListenRequest;
import dev.kvstream.api.internal.LoadStateRequest;
import dev.kvstream.api.internal.OpenEpochRequest;
import dev.kvstream.api.internal.PartitionCheckpoint;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.ReadCacheBlobRequest;
import dev.kvstream.api.internal.SaveStateRequest;
import dev.kvstream.api.internal.SeekRequest;
import dev.kvstream.api.internal.StreamCheckpoint;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.api.internal.SubscribeRequest;
import dev.kvstream.api.internal.Subscribed;
import dev.kvstream.api.internal.SubscriptionMark;
import dev.kvstream.api.internal.SubscriptionRef;
import dev.kvstream.history.cache.CacheCheckpoints;
import dev.kvstream.history.catalog.Catalog;
import dev.kvstream.history.expiry.Sweeper;
import dev.kvstream.history.log.AppendPipeline;
import dev.kvstream.history.log.Heads;
import dev.kvstream.history.log.HistoryReader;
import dev.kvstream.history.log.HistoryWriter;
import dev.kvstream.history.manifest.SystemEventConsumer;
import dev.kvstream.history.pubsub.Listen;
import dev.kvstream.history.pubsub.SubscriberAdmin;
import dev.kvstream.history.pubsub.Subscriptions;
import dev.kvstream.history.records.StoredRecords;
import dev.kvstream.history.redis.RedisScripts;
import dev.kvstream.history.redis.Wakeups;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.FailoverLog;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.FrameBuilder;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.state.Checkpoint;
import dev.kvstream.protocol.system.SystemEvent;
import dev.kvstream.protocol.system.SystemFrame;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import java.io.IOException;
import java.time.Clock;
import java.time.Duration;
import java.time.Instant;
import java.time.ZoneOffset;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.Random;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.TimeUnit;
import java.util.function.IntConsumer;
import java.util.function.Supplier;
import java.util.stream.IntStream;
import java.util.stream.LongStream;
import java.util.stream.Stream;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.BeforeEach;
import org.junit.jupiter.api.Test;

/** What history promises, whichever store is under it. Each store's test runs all of it. */
public abstract class HistoryStoreContract {
    private static final long EPOCH = 11;
    private static final long SECOND = 1_000_000_000L;
    private static final ByteString STATE =
            ByteString.copyFrom(Checkpoint.encode(PartitionCheckpoint.getDefaultInstance()));

    protected HistoryStore store;
    protected HistoryWriter writer;
    protected HistoryReader reader;

    /** Opens this test's store, with whatever it held when it was last closed. */
    protected abstract HistoryStore open() throws IOException;

    @BeforeEach
    void openWithAnEpoch() throws IOException {
        reopen();
        openEpoch(EPOCH);
    }

    @AfterEach
    void close() {
        store.close();
    }

    @Test
    void shouldGiveBackEveryFieldOfARecordAfterAReopen() throws IOException {
        Frame record = batch(1, "pod@a/$b.c")
                .sourceSequence(0)
                .txnId(5)
                .clears(true)
                .format(3)
                .keyNotes("notes".getBytes(UTF_8))
                .build();
        append(appendOf(List.of(record)).build());

        reopen();

        assertThat(framesOf(read(0))).containsExactly(record);
    }

    @Test
    void shouldStoreARepeatedOrOverlappingAppendOnce() {
        append(1, 4);
        append(1, 4);
        storeUncommitted(records(3, 6));

        assertThat(append(3, 6).getHeadSeqno()).isEqualTo(6);
        assertThat(framesOf(read(0))).isEqualTo(records(1, 6));
    }

    @Test
    void shouldRefuseAnAppendThatLeavesAHole() {
        assertThatThrownBy(() -> append(2, 3)).hasMessageContaining("record 2 does not follow 0");
    }

    @Test
    void shouldNotTakeAnEarlierAppendThatFailedForPartOfALaterOnesOverwrite() {
        AppendRequest later = appendOf(records(9, 9))
                .setFirstSeqno(4)
                .setOverwrittenThrough(8)
                .build();

        assertThatThrownBy(() -> append(later)).hasMessage("the append from 4 does not follow 0");

        append(1, 3);
        append(later);
        assertThat(describeAll()).containsExactly("1", "2", "3", "OVERWRITTEN 4-8", "9");
    }

    @Test
    void shouldGoOnInANewEpochOnTheSamePipelineAndForgetWhatTheOldOneLeftThere() {
        AppendPipeline pipeline = new AppendPipeline(writer, Runnable::run, streams -> {});
        pipeline.append(appendOf(records(1, 3)).build()).join();
        storeUncommitted(List.of(
                batch(105, "lost").timeNanos(4 * SECOND).build(),
                Frame.builder(RecordType.SOURCE_RESTART, "lost")
                        .seqno(106)
                        .timeNanos(4 * SECOND)
                        .build()));
        openEpoch(12);

        pipeline.append(appendOf(records(104, 107)).setEpoch(12).build()).join();

        assertThat(framesOf(read(103))).isEqualTo(records(104, 107));
        assertThat(seekTime(5 * SECOND)).isEqualTo(3);
    }

    @Test
    void shouldStopReadsAtTheCommittedHead() {
        append(1, 2);
        storeUncommitted(records(3, 4));

        assertThat(framesOf(read(0))).isEqualTo(records(1, 2));
        assertThat(read(2).getThroughSeqno()).isEqualTo(2);
    }

    @Test
    void shouldPageByStreamCountAndBytes() {
        append(1, 30);
        HistoryReadRequest.Builder twoStreams = HistoryReadRequest.newBuilder()
                .setAfterSeqno(3)
                .addStreams("s0")
                .addStreams("s2");

        HistoryReadResponse counted = reader.read(twoStreams.setMaxRecords(3).build());
        HistoryReadResponse small = reader.read(twoStreams.setMaxBytes(1).build());
        HistoryReadResponse last = reader.read(HistoryReadRequest.newBuilder()
                .setAfterSeqno(26)
                .setThroughSeqno(29)
                .addStreams("s0")
                .build());

        assertThat(seqnos(counted)).containsExactly(5L, 6L, 8L);
        assertThat(counted.getThroughSeqno()).isEqualTo(8);
        assertThat(seqnos(small)).containsExactly(5L);
        assertThat(small.getThroughSeqno()).isEqualTo(5);
        assertThat(seqnos(last)).containsExactly(27L);
        assertThat(last.getThroughSeqno()).isEqualTo(29);
    }

    @Test
    void shouldKeepPartitionsApart() {
        append(1, 3);
        writer.attach(AttachRequest.newBuilder()
                .setPartition(1)
                .addEpochs(Epoch.newBuilder().setId(99).setFirstSeqno(1))
                .build());
        append(appendOf(List.of(record(1, "other")))
                .setPartition(1)
                .setEpoch(99)
                .build());

        assertThat(framesOf(reader.read(
                        HistoryReadRequest.newBuilder().setPartition(1).build())))
                .containsExactly(record(1, "other"));
        assertThat(framesOf(read(0))).isEqualTo(records(1, 3));
    }

    @Test
    void shouldFenceTheOldEpochAndJumpPastAllThatItsRingMayHaveHeld() {
        append(1, 3);
        storeUncommitted(List.of(record(4, "lost"), record(104, "lost")));

        PartitionInfo info = openEpoch(12);

        assertThat(openEpoch(12)).isEqualTo(info);
        assertThat(info.getEpochs(0).getLastSeqno()).isEqualTo(3);
        assertThat(info.getEpochs(1).getFirstSeqno()).isEqualTo(104);
        assertThatThrownBy(() -> append(4, 5)).hasMessageContaining("is fenced");
        append(appendOf(records(104, 104)).setEpoch(12).build());
        storeUncommitted(List.of(record(104, "late")));
        assertThat(describeAll()).containsExactly("1", "2", "3", "RING_LOST 4-103", "104");
        assertThat(framesOf(read(103))).isEqualTo(records(104, 104));
    }

    @Test
    void shouldNotServeALostEpochsRecordsUnderSeqnosThatTheNextOneUsedForOthers() {
        append(1, 3);
        openEpoch(12);
        storeUncommitted(List.of(
                record(104, "lost"),
                Frame.builder(RecordType.SOURCE_RESTART, "lost").seqno(105).build()));

        append(appendOf(records(104, 105)).setEpoch(12).build());

        assertThat(framesOf(read(103))).isEqualTo(records(104, 105));
        assertThat(framesOf(reader.read(HistoryReadRequest.newBuilder()
                        .setAfterSeqno(103)
                        .addStreams("lost")
                        .build())))
                .isEmpty();
    }

    @Test
    void shouldCountAStreamsRecordsOnBothSidesOfALostRing() {
        append(1, 9);
        openEpoch(12);
        append(appendOf(records(110, 115)).setEpoch(12).build());

        assertThat(reader.count(0, "s1", 1, 100)).isEqualTo(4);
        assertThat(reader.count(0, "s1", 1, 3)).isEqualTo(3);
        assertThat(reader.count(0, "s1", 115, 100)).isZero();
    }

    @Test
    void shouldSweepWithoutChangingTheVersionThatAppendsCompare() throws IOException {
        append(1, 9);
        saveState(9, STATE);
        sweepOlderThan(0);
        long version = store.head(0).orElseThrow().version();

        assertThat(sweepOlderThan(6)).isEqualTo(5);

        assertThat(store.head(0).orElseThrow().version()).isEqualTo(version);
        reopen();
        assertThat(append(10, 10).getExpiredSeqno()).isEqualTo(5);
    }

    @Test
    void shouldCommitPipelinedAppendsInOrderAndTogether() {
        Deque<Runnable> work = new ArrayDeque<>();
        AppendPipeline pipeline = new AppendPipeline(writer, work::add, streams -> {});
        CompletableFuture<AppendResponse> first =
                pipeline.append(appendOf(records(1, 3)).setId(1).build());
        CompletableFuture<AppendResponse> second =
                pipeline.append(appendOf(records(4, 6)).setId(2).build());
        long version = store.head(0).orElseThrow().version();

        work.removeLast().run();
        assertThat(work).as("the second is stored, and waits for the first").hasSize(1);
        assertThat(read(0).getThroughSeqno()).isZero();
        work.remove().run();
        work.remove().run();

        assertThat(List.of(first.join().getId(), second.join().getId())).containsExactly(1L, 2L);
        assertThat(store.head(0).orElseThrow().version()).isEqualTo(version + 1);
        assertThat(framesOf(read(0))).isEqualTo(records(1, 6));
    }

    @Test
    void shouldKeepAStreamWhoseDropWasLostWithTheRing() {
        append(1, 3);
        saveState(3, STATE);
        Frame drop = Frame.builder(RecordType.STREAM_DROPPED, "s1").seqno(4).build();
        new Catalog(store).note(0, List.of(drop)); // as an append does before it moves the head
        long seqno = openEpoch(12).getHeadSeqno();
        assertThat(sweepOlderThan(0)).isZero();

        PartitionCheckpoint state = PartitionCheckpoint.newBuilder()
                .setSeqno(seqno)
                .addStreams(StreamCheckpoint.newBuilder().setName("s1"))
                .build();
        writer.saveState(SaveStateRequest.newBuilder()
                .setEpoch(12)
                .setSeqno(seqno)
                .setState(ByteString.copyFrom(Checkpoint.encode(state)))
                .build());

        assertThat(sweepOlderThan(0)).isZero();
        assertThat(new Catalog(store).get("s1").getHiddenThrough()).isZero();
        assertThat(describeAll()).containsExactly("1", "2", "3", "RING_LOST 4-103");
    }

    @Test
    void shouldEndASubscriptionThatWaitsInAnotherPartitionThanItsChannelBeganIn() {
        Subscriptions subscriptions =
                new Subscriptions(store, new RedisScripts(null), new Wakeups(null), Duration.ofHours(1));
        Supplier<Listen> subscribe = () -> {
            Subscribed subscribed = subscriptions.subscribe(SubscribeRequest.newBuilder()
                    .setChannel("s1")
                    .setSubscriberId("a")
                    .build());
            ListenRequest.Builder request = ListenRequest.newBuilder();
            request.getSubscriptionBuilder().setId(subscribed.getSubscription().getId());
            return new Listen(subscriptions, reader, new Catalog(store), request.build());
        };
        append(1, 4);
        Frame definition =
                Frame.builder(RecordType.STREAM_DEFINED, "s1").seqno(1).build();
        new Catalog(store).note(0, List.of(definition));
        Listen stray = subscribe.get();
        store.subscribers()
                .update(
                        "a",
                        old -> old.map(
                                state -> state.toBuilder().setPartition(1).build()));

        assertThat(Failures.codeOf(catchThrowable(stray::attempt))).isEqualTo(ErrorCode.NOT_FOUND);
        assertThat(subscribe.get().attempt().orElseThrow().getSequenceId()).isEqualTo(1);
    }

    @Test
    void shouldRecordEachOverwriteAsAGap() {
        append(1, 1);
        overwrite(3);
        overwrite(4);
        append(5, 5);
        append(appendOf(records(9, 9)).setOverwrittenThrough(8).build());

        assertThat(describeAll()).containsExactly("1", "OVERWRITTEN 2-4", "5", "OVERWRITTEN 6-8", "9");
        assertThat(read(2).getGaps(0).getFirstSeqno()).isEqualTo(3);
        assertThat(reader.findGap(FindGapRequest.newBuilder()
                                .setFirstSeqno(4)
                                .setLastSeqno(5)
                                .build())
                        .hasGap())
                .isTrue();
        assertThat(reader.findGap(FindGapRequest.newBuilder()
                                .setFirstSeqno(5)
                                .setLastSeqno(5)
                                .build())
                        .hasGap())
                .isFalse();
    }

    @Test
    void shouldExpireOldRecordsButNeverPastTheStateAndTellReaders() {
        append(1, 9);
        assertThat(sweepOlderThan(8)).isZero();
        saveState(5, STATE);

        assertThat(sweepOlderThan(8)).isEqualTo(5);

        assertThat(describeAll())
                .containsExactly("EXPIRED s0 1-3", "EXPIRED s1 1-4", "EXPIRED s2 1-5", "6", "7", "8", "9");
        assertThat(read(4).getGapsList())
                .singleElement()
                .extracting(Gap::getFirstSeqno, Gap::getLastSequence)
                .containsExactly(5L, 1L);
        assertThat(read(5).getGapsList()).isEmpty();
        saveState(9, STATE);
        assertThat(sweepOlderThan(8)).isEqualTo(2);
    }

    @Test
    void shouldHideRecordsBehindAMarkBeforeTheyAreDeleted() {
        append(1, 4);
        store.raiseExpiryMarks(
                0, List.of(ExpiryMark.newBuilder().setStream("s1").setSeqno(4).build()));
        store.raiseExpiryMarks(
                0, List.of(ExpiryMark.newBuilder().setStream("s1").setSeqno(1).build()));

        assertThat(describeAll()).containsExactly("EXPIRED s1 1-4", "2", "3");
    }

    @Test
    void shouldFoldAnOverwriteIntoExpiryOnceNothingPrecedesIt() {
        append(1, 1);
        overwrite(2);
        append(3, 3);
        overwrite(4);
        append(5, 5);
        saveState(5, STATE);

        sweepOlderThan(2);

        assertThat(store.nextGap(0, 0)).isEmpty();
        assertThat(describeAll()).containsExactly("EXPIRED s1 1-1", "EXPIRED 1-2", "3", "OVERWRITTEN 4-4", "5");
    }

    @Test
    void shouldSeekByTimeAndBySequence() {
        append(1, 12);
        saveState(12, STATE);
        sweepOlderThan(5);

        assertThat(LongStream.of(0, 5 * SECOND, 7 * SECOND, 7 * SECOND + 1, 99 * SECOND)
                        .map(this::seekTime))
                .containsExactly(0L, 4L, 6L, 7L, 12L);
        assertThat(LongStream.of(1, 2, 3, 99).map(sequence -> seekBatch("s1", sequence)))
                .containsExactly(0L, 6L, 9L, 10L);
        assertThat(seekBatch("unknown", 1)).isZero();
    }

    @Test
    void shouldKeepARecordAndAStateThatAreLargerThanAMongoDocument() {
        byte[] large = new byte[17 << 20];
        new Random(1).nextBytes(large);
        Frame record = batch(1, "big")
                .payload(Arrays.copyOf(large, 16 << 20))
                .keyNotes(new byte[9])
                .hashesTokens(true)
                .tokenHashes(new byte[] {1, 2})
                .build();
        append(appendOf(List.of(record, record(2, "big"))).build());
        saveState(1, ByteString.copyFromUtf8("old"));
        saveState(2, ByteString.copyFrom(large));
        saveState(1, ByteString.copyFromUtf8("late"));

        assertThat(framesOf(read(0)).get(0).equals(record)).isTrue();
        assertThat(Arrays.equals(
                        reader.loadState(LoadStateRequest.getDefaultInstance())
                                .getState()
                                .toByteArray(),
                        large))
                .isTrue();
        assertThat(store.blob(0, "state", 1)).isEmpty();
    }

    @Test
    void shouldLoseNothingToConcurrentReplicas() {
        List<CompletableFuture<Void>> replicas = IntStream.range(0, 4)
                .mapToObj(i -> CompletableFuture.runAsync(
                        () -> LongStream.range(0, 10).forEach(n -> append(5 * n + 1, 5 * n + 5)),
                        task -> new Thread(task).start()))
                .toList();
        replicas.forEach(CompletableFuture::join);

        assertThat(framesOf(read(0))).isEqualTo(records(1, 50));
    }

    @Test
    void shouldKeepACheckpointsChunksUntilANewBaseIsCommitted() throws IOException {
        append(1, 9);
        byte[] large = new byte[17 << 20];
        new Random(1).nextBytes(large);
        CacheCheckpoints checkpoints = new CacheCheckpoints(store);
        checkpoints.put(CacheChunk.newBuilder()
                .setNumber(10)
                .setBytes(ByteString.copyFrom(large))
                .build());
        checkpoints.commit(commit(0, 5, 10));
        checkpoints.commit(commit(10, 7, 10, 20));
        reopen();

        CacheCheckpoints reopened = new CacheCheckpoints(store);
        ReadCacheBlobRequest chunk =
                ReadCacheBlobRequest.newBuilder().setNumber(10).build();
        CacheBlobPart first = reopened.read(chunk);
        CacheBlobPart rest = reopened.read(
                chunk.toBuilder().setOffset(first.getBytes().size()).build());

        assertThat(reopened.load(0).getManifest())
                .isEqualTo(commit(10, 7, 10, 20).getManifest());
        assertThat(List.of(first.getMore(), rest.getMore())).containsExactly(true, false);
        assertThat(first.getBytes().concat(rest.getBytes()).equals(ByteString.copyFrom(large)))
                .isTrue();
        assertThatThrownBy(() -> reopened.commit(commit(10, 8, 10, 30))).hasMessageContaining("came first");
        assertThatThrownBy(() -> reopened.commit(commit(20, 10, 30))).hasMessageContaining("does not have the log");

        assertThat(reopened.commit(commit(20, 9, 30)).getCacheSeqno()).isEqualTo(9);
        assertThat(Failures.codeOf(catchThrowable(() -> reopened.read(chunk)))).isEqualTo(ErrorCode.NOT_FOUND);
    }

    private CommitCacheRequest commit(long replacedGeneration, long seqno, long... segmentIds) {
        CacheManifest.Builder manifest = CacheManifest.newBuilder()
                .setVersion(2)
                .setPosition(new FailoverLog(new Heads(store).get(0).getEpochsList()).positionAt(seqno));
        Arrays.stream(segmentIds).forEach(id -> manifest.addSegmentsBuilder().setId(id));
        return CommitCacheRequest.newBuilder()
                .setReplacedGeneration(replacedGeneration)
                .setManifest(manifest)
                .build();
    }

    @Test
    void shouldExpireNothingThatTheCachesCheckpointDoesNotCover() {
        append(1, 9);
        saveState(9, STATE);
        Sweeper sweeper = new Sweeper(store, Duration.ofSeconds(1), Clock.systemUTC());

        sweeper.sweep(() -> false);

        assertThat(framesOf(read(0))).hasSize(9);
    }

    @Test
    void shouldEndIdleSubscriptionsAndLaterDeleteUnusedSubscribers() {
        Subscriptions subscriptions =
                new Subscriptions(store, new RedisScripts(null), new Wakeups(null), Duration.ofHours(1));
        SubscriberAdmin admin = new SubscriberAdmin(store, subscriptions);
        long id = subscriptions
                .subscribe(SubscribeRequest.newBuilder()
                        .setChannel("s0")
                        .setSubscriberId("a")
                        .build())
                .getSubscription()
                .getId();
        SubscriptionRef held = SubscriptionRef.newBuilder().setId(id).build();
        IntConsumer cleanAfterMinutes = minutes -> admin.cleanUp(
                Duration.ofHours(1),
                Duration.ofHours(2),
                System.currentTimeMillis() + TimeUnit.MINUTES.toMillis(minutes));

        cleanAfterMinutes.accept(59);
        assertThat(subscriptions.hold(held).getChannel()).isEqualTo("s0");
        cleanAfterMinutes.accept(61);
        assertThat(Failures.codeOf(catchThrowable(() -> subscriptions.hold(held))))
                .isEqualTo(ErrorCode.NOT_FOUND);
        assertThat(store.subscribers().get("a")).isPresent();
        cleanAfterMinutes.accept(121);
        assertThat(store.subscribers().get("a")).isEmpty();
    }

    @Test
    void shouldOfferAnEventAgainIfItsSendingWasNeverConfirmed() {
        Subscriptions subscriptions =
                new Subscriptions(store, new RedisScripts(null), new Wakeups(null), Duration.ofHours(1));
        long id = subscriptions
                .subscribe(SubscribeRequest.newBuilder()
                        .setChannel("s1")
                        .setSubscriberId("a")
                        .build())
                .getSubscription()
                .getId();
        SubscriptionRef held = SubscriptionRef.newBuilder().setId(id).build();
        Supplier<Long> listen = () -> {
            Listen call = new Listen(
                    subscriptions,
                    reader,
                    new Catalog(store),
                    ListenRequest.newBuilder().setSubscription(held).build());
            return await().pollDelay(Duration.ZERO)
                    .until(call::attempt, Optional::isPresent)
                    .orElseThrow()
                    .getSequenceId();
        };
        append(1, 9);

        assertThat(listen.get()).isEqualTo(1);
        assertThat(listen.get()).isEqualTo(1);
        subscriptions.confirm(
                SubscriptionMark.newBuilder().setSubscription(held).setSeqno(1).build());
        assertThat(listen.get()).isEqualTo(4);
    }

    @Test
    void shouldAnswerSystemEventsByTheThreeRules() {
        SystemEvent scope = new SystemEvent(SystemEvent.Kind.CREATE_SCOPE, 1, 8, 0, "s", null);
        SystemEvent drop = new SystemEvent(SystemEvent.Kind.DROP_SCOPE, 2, 8, 0, "", null);
        byte[] unknownVersion = new SystemFrame(0, 0, 6, drop).encode();
        unknownVersion[36] = 9;
        List<Frame> frames = Stream.of(
                        new SystemFrame(0, 0, 5, scope).encode(),
                        new SystemFrame(1, 0, 6, drop).encode(),
                        unknownVersion,
                        new byte[3],
                        new SystemFrame(0, 0, 5, drop).encode())
                .map(frame -> Frame.builder(RecordType.SYSTEM_EVENT, "")
                        .payload(frame)
                        .build())
                .toList();
        SystemEventConsumer consumer = new SystemEventConsumer(store);

        assertThat(consumer.consume(0, frames)).map(answer -> answer.status).containsExactly(0, 0x01, 0x04, 0x04, 0x22);
        assertThat(consumer.manifestOf(0)).isEqualTo(Manifests.apply(Manifests.DEFAULT, scope));
    }

    /** Record n is in stream s(n mod 3), and its time is n seconds. */
    protected PartitionInfo append(long first, long last) {
        return append(appendOf(records(first, last)).build());
    }

    protected PartitionInfo append(AppendRequest request) {
        return writer.commit(List.of(writer.stage(request)));
    }

    /** Leaves what an append of the first epoch does when it is cut off before its commit. */
    private void storeUncommitted(List<Frame> records) {
        new StoredRecords(store, 0).put(1, records, Map.of());
    }

    private void reopen() throws IOException {
        if (store != null) {
            store.close();
        }
        store = open();
        writer = new HistoryWriter(store);
        reader = new HistoryReader(store);
    }

    private PartitionInfo openEpoch(long epoch) {
        return writer.openEpoch(OpenEpochRequest.newBuilder()
                .setEpoch(epoch)
                .setRingCapacity(100)
                .build());
    }

    private void overwrite(long through) {
        append(appendOf(List.of()).setOverwrittenThrough(through).build());
    }

    private void saveState(long seqno, ByteString state) {
        writer.saveState(SaveStateRequest.newBuilder()
                .setEpoch(EPOCH)
                .setSeqno(seqno)
                .setState(state)
                .build());
    }

    private long sweepOlderThan(long second) {
        new Heads(store)
                .update(
                        0,
                        info -> info.toBuilder()
                                .setCacheSeqno(info.getHeadSeqno())
                                .build());
        Sweeper sweeper = new Sweeper(
                store, Duration.ofSeconds(100), Clock.fixed(Instant.ofEpochSecond(100 + second), ZoneOffset.UTC));
        sweeper.sweep(() -> false);
        return sweeper.expiredRecords();
    }

    protected long seekTime(long nanos) {
        return reader.seek(SeekRequest.newBuilder().setTimeNanos(nanos).build()).getAfterSeqno();
    }

    protected long seekBatch(String stream, long sequence) {
        return reader.seek(SeekRequest.newBuilder()
                        .setBatch(StreamSequence.newBuilder().setStream(stream).setSequence(sequence))
                        .build())
                .getAfterSeqno();
    }

    private HistoryReadResponse read(long after) {
        return reader.read(HistoryReadRequest.newBuilder().setAfterSeqno(after).build());
    }

    private List<String> describeAll() {
        List<String> all = new ArrayList<>();
        long after = 0;
        for (HistoryReadResponse page = read(0); page.getThroughSeqno() > after; page = read(after)) {
            for (Gap gap : page.getGapsList()) {
                String what = (gap.getReason().name().replace("GAP_REASON_", "") + " " + gap.getStream()).strip();
                all.add(what + " " + gap.getFirstSeqno() + "-" + gap.getLastSeqno());
            }
            seqnos(page).forEach(seqno -> all.add(seqno.toString()));
            after = page.getThroughSeqno();
        }
        return all;
    }

    private static List<Long> seqnos(HistoryReadResponse page) {
        return framesOf(page).stream().map(Frame::seqno).toList();
    }

    protected static AppendRequest.Builder appendOf(List<Frame> records) {
        return AppendRequest.newBuilder().setEpoch(EPOCH).setFrames(ByteStrings.of(records));
    }

    private static List<Frame> records(long first, long last) {
        return LongStream.rangeClosed(first, last)
                .mapToObj(seqno -> record(seqno, "s" + seqno % 3))
                .toList();
    }

    protected static Frame record(long seqno, String stream) {
        return batch(seqno, stream).build();
    }

    protected static FrameBuilder batch(long seqno, String stream) {
        return Frame.builder(RecordType.BATCH, stream)
                .seqno(seqno)
                .sequence((seqno - 1) / 3)
                .timeNanos(seqno * SECOND)
                .count(1)
                .payload(("payload " + seqno).getBytes(UTF_8));
    }

    protected static List<Frame> framesOf(HistoryReadResponse page) {
        return ByteStrings.framesOf(page.getFrames());
    }
}
