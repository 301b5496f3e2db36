package dev.kvstream.history.log;

import dev.kvstream.api.internal.AppendRequest;
import dev.kvstream.log.frame.Frame;
import java.util.List;

/** An append whose records are stored, and which the head has yet to pass. */
public record StagedAppend(AppendRequest request, List<Frame> frames) {
    /** The records that are new to a partition with that head. */
    List<Frame> after(long headSeqno) {
        int first = 0;
        while (first < frames.size() && frames.get(first).seqno() <= headSeqno) {
            first++;
        }
        return frames.subList(first, frames.size());
    }
}
