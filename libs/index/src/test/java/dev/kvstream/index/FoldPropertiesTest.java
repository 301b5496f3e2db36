package dev.kvstream.index;

import static org.assertj.core.api.Assertions.assertThat;

import dev.kvstream.index.match.Match;
import dev.kvstream.index.match.PrefixIndex;
import dev.kvstream.index.match.Prompt;
import dev.kvstream.index.state.StreamState;
import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.protocol.event.BlockStoreEvent;
import dev.kvstream.protocol.event.BlockStored;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.protocol.event.ObjectEvent;
import java.util.Comparator;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.function.Supplier;
import java.util.stream.Stream;
import net.jqwik.api.ForAll;
import net.jqwik.api.Property;

class FoldPropertiesTest {
    @Property(tries = 150, seed = "6")
    void snapshotAndTailShouldEqualTheFoldOfTheWholeLog(@ForAll long seed) {
        Random random = new Random(seed);
        RandomEngine engine = new RandomEngine(random);
        List<KvCacheEvent> log = Stream.generate(engine::next).limit(200).toList();
        int cut = random.nextInt(log.size() + 1);
        StreamState state = new StreamState();
        log.subList(0, cut).forEach(state::apply);
        StreamState.Frozen frozen = state.freeze();
        log.subList(cut, log.size()).forEach(state::apply);
        List<KvCacheEvent> snapshot = overTheWire(frozen);

        ReferenceModel whole = modelOf(log);
        List<KvCacheEvent> late =
                Stream.concat(snapshot.stream(), log.stream().skip(cut)).toList();
        assertThat(modelOf(late).describe()).isEqualTo(whole.describe());
        assertThat(modelOf(overTheWire(state.freeze())).describe()).isEqualTo(whole.describe());
        assertParentsComeFirst(snapshot);
        PrefixIndex index = new PrefixIndex(Long.MAX_VALUE);
        index.setModel("late", "m");
        index.apply("late", late);
        Stream.generate(() -> RandomEngine.prompt(random))
                .limit(20)
                .forEach(prompt -> assertThat(index.match(prompt))
                        .isEqualTo(whole.match("late", prompt).stream().toList()));
    }

    @Property(tries = 5, seed = "7")
    void matchShouldAgreeWithBruteForceOverManyStreams(@ForAll long seed) {
        Random random = new Random(seed);
        PrefixIndex index = new PrefixIndex(Long.MAX_VALUE);
        Map<String, ReferenceModel> models = new HashMap<>();
        Map<String, RandomEngine> engines = new HashMap<>();
        int matched = 0;
        for (int step = 0; step < 8000; step++) {
            String stream = "s" + random.nextInt(80);
            KvCacheEvent event = engines.computeIfAbsent(stream, name -> new RandomEngine(random))
                    .next();
            models.computeIfAbsent(stream, name -> new ReferenceModel()).apply(event);
            index.setModel(stream, "m");
            index.apply(stream, List.of(event));
            if (step % 500 == 0) {
                index.remove(stream);
                models.remove(stream);
            }
            if (step % 100 == 0) {
                Prompt prompt = RandomEngine.prompt(random);
                List<Match> found = index.match(prompt);
                assertThat(found)
                        .containsExactlyInAnyOrderElementsOf(models.entrySet().stream()
                                .flatMap(model -> model.getValue().match(model.getKey(), prompt).stream())
                                .toList())
                        .isSortedAccordingTo(
                                Comparator.comparingInt(Match::tokens).reversed());
                matched += found.size();
            }
        }
        assertThat(matched).isGreaterThan(500);
    }

    private static void assertParentsComeFirst(List<KvCacheEvent> snapshot) {
        Set<String> awaited = new HashSet<>();
        Set<String> seen = new HashSet<>();
        for (KvCacheEvent event : snapshot) {
            List<?> own = List.of();
            Object parent = null;
            if (event instanceof BlockStored stored) {
                own = stored.blockHashes();
                parent = stored.parentBlockHash();
            } else if (event instanceof BlockStoreEvent store
                    && !store.info().blockHash().isEmpty()) {
                own = List.of(store.info().blockHash());
                parent = store.info().parentBlockHash();
            } else if (event instanceof ObjectEvent object) {
                own = object.seqHashes();
                parent = object.parentHash();
            }
            if (!seen.contains(String.valueOf(parent))) {
                awaited.add(String.valueOf(parent));
            }
            own.forEach(hash -> seen.add(hash.toString()));
        }
        assertThat(awaited).noneMatch(seen::contains);
    }

    private static List<KvCacheEvent> overTheWire(StreamState.Frozen frozen) {
        return KvBatch.scan(BatchWriter.batch(
                        0, frozen.events().stream().map(Supplier::get).toList()))
                .requireReadable()
                .decode();
    }

    private static ReferenceModel modelOf(List<KvCacheEvent> events) {
        ReferenceModel model = new ReferenceModel();
        events.forEach(model::apply);
        return model;
    }
}
