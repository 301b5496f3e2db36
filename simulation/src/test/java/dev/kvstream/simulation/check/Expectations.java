package dev.kvstream.simulation.check;

import com.google.protobuf.InvalidProtocolBufferException;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import java.util.ArrayList;
import java.util.List;
import java.util.Map;
import java.util.NavigableMap;
import java.util.Set;
import java.util.TreeMap;

/** The reference model after each record of a log, and the records that the cache state could not read. */
public final class Expectations {
    /** Records that had left the ring and were not in history when the state needed them. */
    private record Loss(long firstSeqno, long lastSeqno, long headSeqno) {}

    private final NavigableMap<Long, Map<String, ExpectedStream>> bySeqno = new TreeMap<>(Map.of(0L, Map.of()));
    private final List<Loss> losses = new ArrayList<>();

    public long lastSeqno() {
        return bySeqno.lastKey();
    }

    public Set<String> streamsAtTheEnd() {
        return at(lastSeqno()).keySet();
    }

    public int losses() {
        return losses.size();
    }

    public void append(Frame record) throws InvalidProtocolBufferException {
        Map<String, ExpectedStream> streams = new TreeMap<>(at(lastSeqno()));
        if (record.type() == RecordType.STREAM_DROPPED) {
            streams.remove(record.stream());
        } else if (!record.stream().isEmpty()) {
            ExpectedStream earlier = streams.get(record.stream());
            ExpectedStream stream = earlier == null ? new ExpectedStream(record.seqno()) : new ExpectedStream(earlier);
            stream.apply(record);
            streams.put(record.stream(), stream);
        }
        bySeqno.put(record.seqno(), streams);
    }

    /** Goes back to the last record that survived a lost ring. Nobody can tell which streams had later ones. */
    public void startEpoch(long survivingSeqno, long seqnoBeforeEpoch) {
        Map<String, ExpectedStream> streams = new TreeMap<>(at(survivingSeqno));
        streams.replaceAll((name, earlier) -> new ExpectedStream(earlier));
        streams.values().forEach(stream -> stream.unverified |= stream.wasFed);
        bySeqno.put(seqnoBeforeEpoch, streams);
    }

    public void noteLoss(Gap gap, long headSeqno) {
        losses.add(new Loss(gap.getFirstSeqno(), gap.getLastSeqno(), headSeqno));
    }

    Map<String, ExpectedStream> at(long seqno) {
        return bySeqno.floorEntry(seqno).getValue();
    }

    /** The state passes a loss with the streams and settings of the log's head, which are not those of this seqno. */
    boolean isPassingALoss(long seqno) {
        return losses.stream().anyMatch(loss -> seqno >= loss.firstSeqno() && seqno < loss.headSeqno());
    }

    /** Whether the state may have missed records of the stream that still matter at that seqno. */
    boolean mayHaveMissedRecords(ExpectedStream stream, long seqno) {
        return losses.stream().anyMatch(loss -> seqno >= loss.firstSeqno() && stream.emptiedSeqno <= loss.headSeqno());
    }

    /** Whether a rank of the stream first showed itself in records that the state missed. */
    boolean mayHaveMissedARank(ExpectedStream stream) {
        return losses.stream().anyMatch(loss -> stream.showedARankWithin(loss.firstSeqno(), loss.lastSeqno()));
    }
}
