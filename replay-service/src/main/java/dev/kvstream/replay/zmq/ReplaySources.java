package dev.kvstream.replay.zmq;

import dev.kvstream.replay.cache.CacheService;
import dev.kvstream.replay.follow.LogReader;
import dev.kvstream.replay.follow.StartResolver;
import dev.kvstream.replay.view.RingTailer;
import java.util.concurrent.Executor;
import java.util.concurrent.Semaphore;
import java.util.concurrent.atomic.LongAdder;

/**
 * What ZMQ replays read with.
 *
 * @param stateWorkers those that may wait for the cache state's lock
 * @param snapshots counts the replays that were sent a snapshot
 * @param snapshotSlots one for each snapshot that is being sent
 */
public record ReplaySources(
        RingTailer tailer,
        StartResolver resolver,
        LogReader reader,
        CacheService cache,
        Executor workers,
        Executor stateWorkers,
        long maxPadding,
        LongAdder snapshots,
        Semaphore snapshotSlots) {}
