package dev.kvstream.history.store;

import dev.kvstream.log.frame.Frame;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;

/**
 * A partition's records that are stored one by one: CloudEvents, notices, system events, internal records, batches that
 * are too large for a segment, and the batches of format version 1. Any thread may call it.
 */
public interface RecordTable {
    /** A seqno that is stored already keeps its record, unless that came from an epoch that started earlier. */
    void put(long epochStart, List<Frame> records);

    RecordPage read(RecordRange range);

    /** As {@link #read}, of every channel, but only the CloudEvents. */
    RecordPage readCloudEvents(RecordRange range);

    /** At least those that have records here; see {@link Channels}. */
    List<String> channels();

    /** The channel's oldest record, without its payload. */
    Optional<Frame> firstOf(String channel);

    /** The channel's last record up to a seqno, without its payload. */
    Optional<Frame> lastOf(String channel, long throughSeqno);

    /** How many records the range's channels have in it, up to its limit. */
    long count(RecordRange range);

    /** Deletes a channel's records up to a seqno, and returns how many. */
    long delete(String channel, long throughSeqno);

    /** Deletes the records that earlier epochs left under the seqnos of the epoch that starts there. */
    void deleteSuperseded(long epochStart);

    /** The seqno of the event that had this id before it was migrated. */
    default OptionalLong seqnoOfMigrated(String id) {
        return OptionalLong.empty();
    }

    /** The seqno of the last record that is older than that. */
    OptionalLong lastOlderThan(long timeNanos);

    /** The stream's last batch with that sequence or a lower one, without its payload. */
    Optional<Frame> lastBatchAtMost(String stream, long sequence);
}
