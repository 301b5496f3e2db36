package dev.kvstream.bench.faults;

import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.stream.LongStream;

/** What an engine really held, at every moment. Each prompt is stored once and removed once. Any thread may use it. */
final class EngineHistory {
    static final int BLOCK_TOKENS = 4;
    private static final int MAX_BLOCKS = 3;

    /** Whether the engine held a prompt during a period. */
    enum Held {
        THROUGHOUT,
        NEVER,
        FOR_A_PART
    }

    /** By the prompt's number. */
    private final List<Long> storedNanos = new ArrayList<>();

    private final Map<Integer, Long> removedNanos = new HashMap<>();
    private final List<Integer> held = new ArrayList<>();

    /** No two prompts share a block. */
    static List<Long> hashesOf(int prompt) {
        return LongStream.rangeClosed(1, 1 + prompt % MAX_BLOCKS)
                .map(block -> (long) prompt * MAX_BLOCKS + block)
                .boxed()
                .toList();
    }

    static long[] tokensOf(int prompt) {
        long[] tokens = new long[hashesOf(prompt).size() * BLOCK_TOKENS];
        Arrays.fill(tokens, prompt);
        return tokens;
    }

    static int promptOf(long hash) {
        return (int) ((hash - 1) / MAX_BLOCKS);
    }

    /** Stores the next prompt, and returns its number. */
    synchronized int store(long nowNanos) {
        held.add(storedNanos.size());
        storedNanos.add(nowNanos);
        return storedNanos.size() - 1;
    }

    synchronized void remove(int prompt, long nowNanos) {
        held.remove(Integer.valueOf(prompt));
        removedNanos.put(prompt, nowNanos);
    }

    /** The prompts that are held now. */
    synchronized List<Integer> held() {
        return List.copyOf(held);
    }

    /** How many prompts have ever been stored. */
    synchronized int prompts() {
        return storedNanos.size();
    }

    synchronized Held during(int prompt, long fromNanos, long toNanos) {
        Long removed = removedNanos.get(prompt);
        if (prompt >= storedNanos.size()
                || storedNanos.get(prompt) - toNanos > 0
                || (removed != null && removed - fromNanos < 0)) {
            return Held.NEVER;
        }
        return storedNanos.get(prompt) - fromNanos <= 0 && (removed == null || removed - toNanos > 0)
                ? Held.THROUGHOUT
                : Held.FOR_A_PART;
    }
}
