package dev.kvstream.protocol.batch;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.event.BlockHash;
import dev.kvstream.protocol.event.BlockRemoved;
import dev.kvstream.protocol.event.BlockUpdateEvent;
import dev.kvstream.protocol.event.EngineEvent;
import dev.kvstream.protocol.event.KvCacheEvent;
import java.util.ArrayList;
import java.util.Collections;
import java.util.List;
import java.util.Random;
import java.util.stream.Stream;
import net.jqwik.api.Example;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

/** The quick path must agree with packing each event through msgpack-core and scanning it. */
class EventRunPackerTest {
    private static final double TIMESTAMP = 1.5;

    @Property(seed = "1", tries = 3000)
    void shouldPackEachEventAsMsgpackCoreDoes(@ForAll Random random) {
        KvCacheEvent event = new RandomEvents(random).next();

        assertThat(BatchWriter.pack(event::pack)).isEqualTo(ReferenceEncoder.event(event));
        if (event instanceof EngineEvent engine) {
            assertThat(BatchWriter.pack(engine::packAsArray)).isEqualTo(ReferenceEncoder.asArray(engine));
        }
    }

    @Property(seed = "2", tries = 300)
    void shouldGiveTheSameBatchesAndRefusalsAsAScanOfEveryEvent(@ForAll Random random) {
        RandomEvents events = new RandomEvents(random);
        List<List<KvCacheEvent>> calls = Stream.generate(() -> Stream.generate(events::next)
                        .limit(1 + random.nextInt(6))
                        .toList())
                .limit(12)
                .toList();

        assertAgrees(calls, 1 + random.nextInt(random.nextBoolean() ? 4 : 20));
    }

    @Example
    void shouldAgreeAtTheLimitOfHashes() {
        int most = Limits.MAX_LISTED;
        List<List<KvCacheEvent>> calls = List.of(
                List.of(removalOf(1), removalOf(most - 1), removalOf(1)),
                List.of(removalOf(most + 1)),
                List.of(removalOf(most)));

        assertThat(assertAgrees(calls, 50)).containsExactly(2, 1, 1);
    }

    @Example
    void shouldAgreeAtTheLimitOfBytes() {
        int longestKey = LooseEvents.MAX_EVENT_BYTES - (ReferenceEncoder.event(updateOf(70_000)).length - 70_000);
        List<List<KvCacheEvent>> calls = List.of(
                List.of(updateOf(1), updateOf(longestKey), updateOf(1)),
                List.of(updateOf(longestKey + 1)),
                List.of(updateOf(Limits.MAX_PAYLOAD_BYTES)));

        assertThat(assertAgrees(calls, 50)).containsExactly(1, 1, 1);
    }

    @Example
    void shouldFillBatchesAcrossTheRunsOfALargeCall() {
        List<List<KvCacheEvent>> calls = List.of(Collections.nCopies(70_000, updateOf(9)));

        assertThat(assertAgrees(calls, 65_536)).containsExactly(65_536, 4464);
    }

    /** Returns how many events each batch has. */
    private static List<Integer> assertAgrees(List<List<KvCacheEvent>> calls, int maxEvents) {
        EventRunPacker packer = new EventRunPacker(maxEvents);
        List<EventRun> runs = new ArrayList<>();
        List<EventView> scanned = new ArrayList<>();
        for (List<KvCacheEvent> call : calls) {
            String expected = refusalOf(() -> scanned.addAll(call.stream()
                    .map(event -> LooseEvents.check(ReferenceEncoder.event(event), event.type()))
                    .toList()));
            assertThat(refusalOf(() -> runs.addAll(packer.pack(call.toArray(new KvCacheEvent[0])))))
                    .isEqualTo(expected);
        }
        RunBatcher batcher = new RunBatcher(maxEvents);
        List<Integer> sizes = new ArrayList<>();
        while (!scanned.isEmpty()) {
            List<EventView> next = scanned.subList(0, LooseEvents.countNextBatch(scanned, maxEvents));
            RunBatcher.Batch batch = batcher.next(runs, TIMESTAMP);
            assertThat(batch.payload()).isEqualTo(ReferenceEncoder.batch(TIMESTAMP, next));
            assertThat(batch.finishedRuns()).isPositive();
            sizes.add(batch.events());
            batcher.advancePast(batch);
            runs.subList(0, batch.finishedRuns()).clear();
            next.clear();
        }
        assertThat(runs).isEmpty();
        return sizes;
    }

    private static String refusalOf(Runnable work) {
        try {
            work.run();
            return "accepted";
        } catch (MalformedException e) {
            return e.getMessage();
        }
    }

    private static KvCacheEvent removalOf(int hashes) {
        return new BlockRemoved(Collections.nCopies(hashes, BlockHash.of(1)), null, null);
    }

    private static KvCacheEvent updateOf(int keyChars) {
        return new BlockUpdateEvent("k".repeat(keyChars), List.of());
    }
}
