package dev.kvstream.index.state;

import java.util.Objects;
import org.jspecify.annotations.Nullable;

/**
 * One way in which a rank holds blocks.
 *
 * @param length the tokens that each block covers, or 0 if its store did not say, in which case its content does
 */
record Placement(
        long group,
        String tier,
        @Nullable String locality,
        @Nullable String ownership,
        int length) {
    /** Whether a store with the other placement is a repeat of a store with this one. */
    boolean isSameCopyAs(Placement other) {
        return group == other.group
                && tier.equals(other.tier)
                && Objects.equals(locality, other.locality)
                && Objects.equals(ownership, other.ownership);
    }

    /** Whether a removal with the other placement can mean this one. A name that either leaves out agrees with any. */
    boolean isRemovedBy(Placement removal) {
        return group == removal.group
                && tier.equals(removal.tier)
                && agree(locality, removal.locality)
                && agree(ownership, removal.ownership);
    }

    private static boolean agree(@Nullable String first, @Nullable String second) {
        return first == null || second == null || first.equals(second);
    }
}
