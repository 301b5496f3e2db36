package dev.kvstream.index.update;

/**
 * Which blocks a cache group must hold for its engine to reuse a prefix.
 *
 * @param tailTokens how many of the prefix's last tokens the group's blocks must cover, or {@link #WHOLE_PREFIX}
 */
public record GroupRule(long id, int tailTokens) {
    public static final int WHOLE_PREFIX = Integer.MAX_VALUE;

    public boolean needsWholePrefix() {
        return tailTokens == WHOLE_PREFIX;
    }
}
