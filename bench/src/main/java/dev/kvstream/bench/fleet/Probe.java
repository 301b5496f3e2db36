package dev.kvstream.bench.fleet;

import java.util.Arrays;
import java.util.Map;

/** A prompt, and the simulator's answer for it: the tokens that each engine holds, where it holds any. */
final class Probe {
    private final long[] tokens;
    private final String tokensJson;
    private final Map<Integer, Integer> expected;

    Probe(long[] tokens, Map<Integer, Integer> expected) {
        this.tokens = tokens;
        this.tokensJson = Arrays.toString(tokens).replace(" ", "");
        this.expected = expected;
    }

    long[] tokens() {
        return tokens;
    }

    String tokensJson() {
        return tokensJson;
    }

    boolean isAnsweredBy(Indexer.Answer answer) {
        return expected.equals(answer.tokensByEngine());
    }

    int longestMatch() {
        return expected.values().stream().max(Integer::compare).orElse(0);
    }
}
