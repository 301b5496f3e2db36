package dev.kvstream.index.state;

import dev.kvstream.index.update.GroupRule;
import org.jspecify.annotations.Nullable;

/**
 * A cache group as its engine has announced it.
 *
 * @param named whether the engine's events give the id, which they need not if there is one group
 */
record CacheGroup(
        long id,
        boolean named,
        @Nullable String specKind,
        @Nullable Long slidingWindow) {
    /** As in vLLM, the window includes the token that is being computed, which needs no cache. */
    GroupRule rule() {
        if ("mamba".equals(specKind)) {
            return new GroupRule(id, 1);
        }
        if (specKind != null && specKind.startsWith("sliding_window") && slidingWindow != null && slidingWindow > 0) {
            return new GroupRule(id, (int) Math.max(1, Math.min(slidingWindow - 1, GroupRule.WHOLE_PREFIX)));
        }
        return new GroupRule(id, GroupRule.WHOLE_PREFIX);
    }

    /** Whether its engine may leave blocks out of a store whose tokens it gives. */
    boolean skipsBlocks() {
        return "chunked_local_attention".equals(specKind) || !rule().needsWholePrefix();
    }
}
