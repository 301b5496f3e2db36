package dev.kvstream.history.store;

import java.util.Set;

/**
 * Which records to read.
 *
 * @param epochStart records that an epoch with a lower first seqno wrote are left out
 * @param channels empty for all
 * @param maxBytes of payloads; one record is returned even if it alone has more
 */
public record RecordRange(
        long afterSeqno, long throughSeqno, long epochStart, Set<String> channels, int maxRecords, int maxBytes) {
    /** The range of one channel's first record after a seqno. */
    public static RecordRange firstOf(String channel, long afterSeqno, long throughSeqno) {
        return new RecordRange(afterSeqno, throughSeqno, 0, Set.of(channel), 1, 0);
    }

    public RecordRange narrowed(long newThroughSeqno, Set<String> newChannels) {
        return new RecordRange(afterSeqno, newThroughSeqno, epochStart, newChannels, maxRecords, maxBytes);
    }
}
