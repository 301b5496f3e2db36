package dev.kvstream.simulator;

import java.util.List;
import java.util.SplittableRandom;

/** Says how a span is cut into blocks, and derives its tokens and block hashes from its id. */
public record SpanLayout(int spanTokens, int blockTokens) {
    /** Each id in a request trace stands for this many tokens. */
    public static final int TRACE_SPAN_TOKENS = 512;

    private static final int VOCABULARY = 1 << 16;

    public SpanLayout {
        if (blockTokens < 1 || spanTokens < 1 || spanTokens % blockTokens != 0) {
            throw new IllegalArgumentException(
                    "blocks of " + blockTokens + " tokens do not divide a span of " + spanTokens);
        }
    }

    public int spanBlocks() {
        return spanTokens / blockTokens;
    }

    /** Returns the number of spans that have room for that many blocks. */
    public int spansFor(int blocks) {
        return (blocks - 1) / spanBlocks() + 1;
    }

    public long[] tokens(List<Long> spans) {
        long[] tokens = new long[spans.size() * spanTokens];
        int next = 0;
        for (long span : spans) {
            SplittableRandom random = new SplittableRandom(span).split();
            for (int i = 0; i < spanTokens; i++) {
                // Two spans whose first blocks were alike by chance would share a prefix that the fleet does not count.
                tokens[next++] = random.nextInt(i == 0 && blockTokens == 1 ? Integer.MAX_VALUE : VOCABULARY);
            }
        }
        return tokens;
    }

    /** Returns a hash for each block. No hash is 0, because a parent hash of 0 means the root. */
    public long[] hashes(List<Long> spans) {
        long[] hashes = new long[spans.size() * spanBlocks()];
        int next = 0;
        for (long span : spans) {
            SplittableRandom random = new SplittableRandom(span);
            for (int i = 0; i < spanBlocks(); i++) {
                long hash = random.nextLong();
                hashes[next++] = hash == 0 ? 1 : hash;
            }
        }
        return hashes;
    }
}
