package dev.kvstream.index.state;

import dev.kvstream.protocol.batch.EventFormat;
import java.util.Map;
import org.jspecify.annotations.Nullable;

/**
 * What can be said of a stream's state without listing its blocks.
 *
 * @param stale whether batches were lost, so that the engine may hold more or less
 * @param incomplete whether the engine holds blocks that the state lacks or cannot place
 * @param evicted how many blocks were evicted since their ranks were last emptied
 * @param withheld how many blocks have keyed hashes in place of their tokens
 * @param blocks how many each tier holds
 * @param bytes what the stream takes in memory and on disk together
 * @param namesModels whether any of its events has named a model of its own
 * @param lastRank that of the last batch that named one
 */
public record StreamFigures(
        boolean stale,
        boolean incomplete,
        long evicted,
        long withheld,
        Map<String, Long> blocks,
        int ranks,
        long bytes,
        boolean namesModels,
        EventFormat format,
        @Nullable Long lastRank) {}
