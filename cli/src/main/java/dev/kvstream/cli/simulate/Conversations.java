package dev.kvstream.cli.simulate;

import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;
import java.util.Random;
import java.util.stream.LongStream;

/** An endless, seeded run of chat requests: a few shared system prompts, and conversations that grow turn by turn. */
final class Conversations implements Iterator<Request> {
    private static final int SYSTEM_PROMPTS = 4;
    private static final int SYSTEM_PROMPT_BLOCKS = 3;
    private static final int OPEN_CONVERSATIONS = 64;
    private static final int MAX_TURN_BLOCKS = 6;
    private static final int MAX_PROMPT_BLOCKS = 64;
    private static final double NEW_CONVERSATION_SHARE = 0.15;
    private static final double MEAN_PAUSE_MS = 100;

    private final Random random;
    private final List<List<Long>> open = new ArrayList<>();
    private long nextBlockId = SYSTEM_PROMPTS * SYSTEM_PROMPT_BLOCKS;
    private double nowMs;

    Conversations(long seed) {
        this.random = new Random(seed);
        for (int i = 0; i < OPEN_CONVERSATIONS; i++) {
            open.add(systemPrompt());
        }
    }

    @Override
    public boolean hasNext() {
        return true;
    }

    @Override
    public Request next() {
        int which = random.nextInt(open.size());
        if (random.nextDouble() < NEW_CONVERSATION_SHARE || open.get(which).size() >= MAX_PROMPT_BLOCKS) {
            open.set(which, systemPrompt());
        }
        for (int blocks = 1 + random.nextInt(MAX_TURN_BLOCKS); blocks > 0; blocks--) {
            open.get(which).add(nextBlockId++);
        }
        nowMs += -MEAN_PAUSE_MS * Math.log(1 - random.nextDouble());
        return new Request(nowMs, List.copyOf(open.get(which)));
    }

    private List<Long> systemPrompt() {
        long first = (long) random.nextInt(SYSTEM_PROMPTS) * SYSTEM_PROMPT_BLOCKS;
        return new ArrayList<>(
                LongStream.range(first, first + SYSTEM_PROMPT_BLOCKS).boxed().toList());
    }
}
