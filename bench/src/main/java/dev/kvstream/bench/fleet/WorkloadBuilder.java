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
import java.util.LongSummaryStatistics;
import java.util.Map;
import java.util.Random;
import java.util.TreeMap;
import java.util.stream.LongStream;
import java.util.stream.Stream;

/** Runs requests through the simulated fleet, and then writes its batches and chooses the prompts to ask for. */
final class WorkloadBuilder {
    static final int LONG_PROMPT_TOKENS = 12_000;

    /** With vLLM's events, a slice of this many stores and removals has about 110 MB. */
    static final int SLICE_OPERATIONS = 2_000_000;

    private static final String NO_PROMPTS = "no request has any hash_ids";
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
    private final List<Workload.Slice> slices = new ArrayList<>();
    private long operations;
    private long slicedOperations;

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
                add(fleet.serve(prompt));
                if (operations - slicedOperations >= SLICE_OPERATIONS) {
                    slices.add(endSlice());
                }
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

    /** Serves requests until they have made that many stores and removals. */
    void serveUntil(long wantedOperations, Iterator<Request> endless) {
        while (operations < wantedOperations) {
            serve(endless, 1);
        }
    }

    /** Repeats a trace for ever, each time with spans that no earlier time had. */
    static Iterator<Request> repeated(List<Request> trace) throws IOException {
        LongSummaryStatistics ids = trace.stream()
                .flatMap(request -> request.spans().stream())
                .mapToLong(Long::longValue)
                .summaryStatistics();
        if (ids.getCount() == 0) {
            throw new IOException(NO_PROMPTS);
        }
        long shift = ids.getMax() - ids.getMin() + 1;
        return LongStream.iterate(0, next -> next + 1)
                .mapToObj(index -> {
                    Request request = trace.get((int) (index % trace.size()));
                    return new Request(
                            request.timestampMs(),
                            request.spans().stream()
                                    .map(id -> id + index / trace.size() * shift)
                                    .toList());
                })
                .iterator();
    }

    Workload build(Path file, long seed) throws IOException {
        if (prompts.isEmpty()) {
            throw new IOException(NO_PROMPTS);
        }
        boolean shortRest = !slices.isEmpty() && operations - slicedOperations < SLICE_OPERATIONS / 2;
        Workload.Slice last = endSlice();
        if (shortRest) {
            // A very short turn would measure little but the polling, so the rest joins the slice before it.
            slices.remove(slices.size() - 1);
        }
        slices.add(last);
        long storedSpans =
                steps.stream().mapToLong(step -> step.stored().size()).sum();
        Collections.shuffle(prompts, new Random(seed));
        return new Workload(
                layout.blockTokens(),
                prompts.size(),
                operations,
                storedSpans * layout.spanTokens(),
                fleet.blocks(),
                BatchFile.write(file, steps, this::payload),
                List.copyOf(slices),
                samples(),
                longPrompts());
    }

    private void add(List<PrefillStep> served) {
        for (PrefillStep step : served) {
            steps.add(step);
            operations += (long) (step.evicted().size() + step.stored().size()) * layout.spanBlocks();
        }
    }

    /** Has each engine store a marker, which is a prompt that nothing else contains. */
    private Workload.Slice endSlice() {
        List<Probe> markers = new ArrayList<>();
        for (int engine = 0; engine < engines; engine++) {
            List<Long> marker = List.of(Long.MIN_VALUE + (long) slices.size() * engines + engine);
            add(fleet.serveOn(engine, marker));
            markers.add(probe(marker));
        }
        slicedOperations = operations;
        return new Workload.Slice(steps.size(), markers);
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
