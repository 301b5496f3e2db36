package dev.kvstream.bench.fleet;

import dev.kvstream.protocol.batch.BatchWriter;
import dev.kvstream.protocol.event.KvCacheEvent;
import dev.kvstream.simulator.EventStyle;
import dev.kvstream.simulator.Fleet;
import dev.kvstream.simulator.PrefillStep;
import dev.kvstream.simulator.Request;
import dev.kvstream.simulator.SpanLayout;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.IntStream;
import java.util.stream.Stream;

/** Runs requests through the simulated fleet, and then writes its batches and chooses the prompts to ask for. */
final class WorkloadBuilder {
    static final int LONG_PROMPT_TOKENS = 12_000;

    private static final int SAMPLES = 200;
    private static final int LONG_PROMPTS = 256;
    private static final double TIMESTAMP = 1.8e9;
    private static final int RANK = 0;
    private static final int PACKING_BUFFER_BYTES = 64 << 10;

    /** An hour of the public trace has about 12,000 requests, and is measured on caches of 65,536 spans in all. */
    private static final double REQUESTS_PER_CACHED_SPAN = 12_000.0 / 65_536;

    private final int engines;
    private final int spansEach;
    private final SpanLayout layout;
    private final Fleet fleet;
    private final List<List<Long>> prompts = new ArrayList<>();
    private final List<PrefillStep> steps = new ArrayList<>();

    WorkloadBuilder(int engines, int blocksEach, SpanLayout layout) {
        this.engines = engines;
        this.spansEach = layout.spansFor(blocksEach);
        this.layout = layout;
        this.fleet = new Fleet(engines, blocksEach, layout);
    }

    void serve(Iterator<Request> requests, int limit) {
        for (int served = 0; served < limit && requests.hasNext(); served++) {
            List<Long> prompt = requests.next().spans();
            if (!prompt.isEmpty()) {
                prompts.add(prompt);
                steps.addAll(fleet.serve(prompt));
            }
        }
    }

    /** Serves requests in proportion to the size of the caches, and then more until every cache is full. */
    void fill(Iterator<Request> endless) {
        serve(endless, (int) (REQUESTS_PER_CACHED_SPAN * engines * spansEach));
        while (!fleet.isFull()) {
            serve(endless, 1);
        }
    }

    Workload build(Path file, long seed) throws IOException {
        if (prompts.isEmpty()) {
            throw new IOException("no request has any hash_ids");
        }
        List<List<Long>> markers = IntStream.range(0, engines)
                .mapToObj(engine -> List.of(Long.MIN_VALUE + engine))
                .toList();
        for (int engine = 0; engine < engines; engine++) {
            steps.addAll(fleet.serveOn(engine, markers.get(engine)));
        }
        long changedSpans = steps.stream()
                .mapToLong(step -> step.evicted().size() + step.stored().size())
                .sum();
        Collections.shuffle(prompts, new Random(seed));
        return new Workload(
                layout.blockTokens(),
                prompts.size(),
                changedSpans * layout.spanBlocks(),
                fleet.blocks(),
                BatchFile.write(file, steps, this::payload),
                markers.stream().map(this::probe).toList(),
                samples(),
                longPrompts());
    }

    private byte[] payload(PrefillStep step) {
        EventStyle style = layout.blockTokens() == 1 ? EventStyle.SGLANG : EventStyle.VLLM;
        List<KvCacheEvent> events = style.events(step, layout);
        return BatchWriter.pack(PACKING_BUFFER_BYTES, packer -> {
            packer.packArrayHeader(3).packDouble(TIMESTAMP).packArrayHeader(events.size());
            for (KvCacheEvent event : events) {
                event.pack(packer);
            }
            packer.packInt(RANK);
        });
    }

    /** Most prompts have been evicted by the end, so half of the samples are from those that are still cached. */
    private List<Probe> samples() {
        Stream<List<Long>> cached =
                prompts.stream().filter(prompt -> heldSpans(prompt) > 1).limit(SAMPLES / 2);
        return Stream.concat(cached, prompts.stream())
                .distinct()
                .limit(SAMPLES)
                .sorted(Comparator.comparingInt(List::size))
                .map(this::probe)
                .toList();
    }

    /** Each is the start of a prompt, and some engine holds all of it. */
    private List<Probe> longPrompts() {
        int spans = LONG_PROMPT_TOKENS / layout.spanTokens() + 1;
        return prompts.stream()
                .filter(prompt -> prompt.size() >= spans && heldSpans(prompt) >= spans)
                .map(prompt -> prompt.subList(0, spans))
                .distinct()
                .limit(LONG_PROMPTS)
                .map(prompt -> probe(prompt, LONG_PROMPT_TOKENS))
                .toList();
    }

    private int heldSpans(List<Long> prompt) {
        return fleet.matches(prompt).values().stream().max(Integer::compare).orElse(0) / layout.spanTokens();
    }

    private Probe probe(List<Long> prompt) {
        return probe(prompt, prompt.size() * layout.spanTokens());
    }

    private Probe probe(List<Long> prompt, int tokens) {
        Map<Integer, Integer> expected = new TreeMap<>(fleet.matches(prompt));
        expected.replaceAll((engine, held) -> Math.min(held, tokens - tokens % layout.blockTokens()));
        return new Probe(Arrays.copyOf(layout.tokens(prompt), tokens), expected);
    }
}
