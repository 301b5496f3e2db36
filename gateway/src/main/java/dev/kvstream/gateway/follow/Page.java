package dev.kvstream.gateway.follow;

import java.util.List;

/**
 * Records, and where to go on after them.
 *
 * @param more whether the log has more that way
 * @param unavailable partitions that could not be read
 */
public record Page(List<Delivery> deliveries, String cursor, boolean more, List<Integer> unavailable) {
    /** About the most payload in one. */
    static final long MAX_BYTES = 2 << 20;
}
