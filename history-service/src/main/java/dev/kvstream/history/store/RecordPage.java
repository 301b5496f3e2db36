package dev.kvstream.history.store;

import dev.kvstream.log.frame.Frame;
import java.util.List;

/** Records in order: all that a range has up to a seqno, which is past the range's start. */
public record RecordPage(List<Frame> frames, long throughSeqno) {}
