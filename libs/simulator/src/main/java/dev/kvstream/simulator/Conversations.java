package dev.kvstream.simulator;

import java.util.ArrayList;
import java.util.Collections;
import java.util.Iterator;
import java.util.List;
import java.util.Random;

/**
 * An endless, seeded run of chat requests. Every prompt starts with the same system prompt, and either opens a
 * conversation or adds a turn to a recent one. The constants are fitted to Mooncake's public conversation trace.
 */
public final class Conversations implements Iterator<Request> {
    private static final List<Long> SYSTEM_PROMPT = List.of(0L);
    private static final int MAX_PROMPT_SPANS = 247;
    private static final int REMEMBERED_REQUESTS = 8192;
    private static final double NEXT_TURN_SHARE = 0.41;
    private static final double MEAN_PAUSE_MS = 294;

    private static final LogNormal FIRST_TURN_SPANS = new LogNormal(10.3, 1.25);
    private static final LogNormal NEXT_TURN_SPANS = new LogNormal(2.7, 1.35);
    private static final LogNormal REQUESTS_BETWEEN_TURNS = new LogNormal(423, 1.05);

    private record LogNormal(double median, double sigma) {
        int draw(Random random) {
            return (int) Math.max(1, Math.round(median * StrictMath.exp(sigma * random.nextGaussian())));
        }
    }

    private final Random random;

    /** A circular buffer of the latest prompts. */
    private final List<List<Long>> recent = new ArrayList<>(Collections.nCopies(REMEMBERED_REQUESTS, List.of()));

    private long requests;
    private long nextSpan = SYSTEM_PROMPT.size();
    private double nowMs;

    public Conversations(long seed) {
        this.random = new Random(seed);
    }

    @Override
    public boolean hasNext() {
        return true;
    }

    @Override
    public Request next() {
        List<Long> prompt = nextPrompt();
        recent.set((int) (requests++ % REMEMBERED_REQUESTS), prompt);
        nowMs -= MEAN_PAUSE_MS * StrictMath.log(1 - random.nextDouble());
        return new Request(nowMs, prompt);
    }

    private List<Long> nextPrompt() {
        int distance = REQUESTS_BETWEEN_TURNS.draw(random);
        if (random.nextDouble() >= NEXT_TURN_SHARE || distance > Math.min(requests, REMEMBERED_REQUESTS)) {
            return extend(SYSTEM_PROMPT, FIRST_TURN_SPANS.draw(random));
        }
        List<Long> earlier = recent.get((int) ((requests - distance) % REMEMBERED_REQUESTS));
        // The earlier prompt ended inside its last span, so the next turn gives that span other tokens and a new id.
        return extend(earlier.subList(0, earlier.size() - 1), NEXT_TURN_SPANS.draw(random));
    }

    private List<Long> extend(List<Long> prefix, int newSpans) {
        List<Long> prompt = new ArrayList<>(prefix);
        while (prompt.size() < Math.min(MAX_PROMPT_SPANS, prefix.size() + newSpans)) {
            prompt.add(nextSpan++);
        }
        return List.copyOf(prompt);
    }
}
