package dev.kvstream.history.cache;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.api.internal.LogRecord;
import java.util.ArrayDeque;
import java.util.List;
import java.util.Queue;

/** What this replica has just appended to a partition, so that the fold need not read it back. For any thread. */
final class RecentAppends {
    private static final long MAX_BYTES = 16 << 20;

    private final Queue<AppendRequest> appends = new ArrayDeque<>();
    private long bytes;

    synchronized void add(AppendRequest append) {
        if (append.getRecordsCount() > 0 && bytes + append.getSerializedSize() <= MAX_BYTES) {
            appends.add(append);
            bytes += append.getSerializedSize();
        }
    }

    /** The records that follow that seqno directly; none if they are not here. */
    synchronized List<LogRecord> takeAfter(long seqno) {
        while (!appends.isEmpty() && appends.element().getRecords(0).getSeqno() <= seqno + 1) {
            AppendRequest append = appends.remove();
            bytes -= append.getSerializedSize();
            long passed = seqno + 1 - append.getRecords(0).getSeqno();
            if (passed < append.getRecordsCount()) {
                return append.getRecordsList().subList((int) passed, append.getRecordsCount());
            }
        }
        return List.of();
    }
}
