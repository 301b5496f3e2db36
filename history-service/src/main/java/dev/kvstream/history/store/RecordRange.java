package dev.kvstream.history.store;

import java.util.ArrayList;
import java.util.Collection;
import java.util.HashSet;
import java.util.List;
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
    /** MongoDB merges the index ranges of up to 200 values in order. Past that, it reads them all to their ends and sorts. */
    private static final int CHANNELS_PER_QUERY = 128;

    /** Splits channels into groups that are small enough for one query. No channels, which means all, are one group. */
    public static List<Set<String>> inGroups(Collection<String> channels) {
        List<Set<String>> groups = new ArrayList<>(List.of(new HashSet<>()));
        for (String channel : channels) {
            if (groups.get(groups.size() - 1).size() == CHANNELS_PER_QUERY) {
                groups.add(new HashSet<>());
            }
            groups.get(groups.size() - 1).add(channel);
        }
        return groups;
    }

    /** The range of one channel's first record after a seqno. */
    public static RecordRange firstOf(String channel, long afterSeqno, long throughSeqno) {
        return new RecordRange(afterSeqno, throughSeqno, 0, Set.of(channel), 1, 0);
    }

    public RecordRange narrowed(long newThroughSeqno, Set<String> newChannels) {
        return new RecordRange(afterSeqno, newThroughSeqno, epochStart, newChannels, maxRecords, maxBytes);
    }
}
