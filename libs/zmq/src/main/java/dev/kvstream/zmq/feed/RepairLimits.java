package dev.kvstream.zmq.feed;

import dev.kvstream.zmq.loop.EventLoop;
import java.time.Duration;

/**
 * What the feeds of one loop share for their repairs.
 *
 * @param timeout how long a publisher may be silent before the batches that wait for it are passed on without it
 */
public record RepairLimits(HoldBudget budget, ReplayPacer pacer, Duration timeout) {
    public static RepairLimits of(EventLoop loop, long holdBytes, Duration timeout) {
        return new RepairLimits(new HoldBudget(holdBytes), new ReplayPacer(loop), timeout);
    }
}
