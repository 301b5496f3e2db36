package dev.kvstream.history.log;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.log.frame.Frame;
import java.util.List;

/** An append that the head has yet to pass, with those of its records that were stored for it. */
public record StagedAppend(AppendRequest request, List<Frame> frames) {
    /** The records that are new to a partition with that head. */
    static List<Frame> after(long headSeqno, List<Frame> frames) {
        int first = 0;
        while (first < frames.size() && frames.get(first).seqno() <= headSeqno) {
            first++;
        }
        return frames.subList(first, frames.size());
    }
}
