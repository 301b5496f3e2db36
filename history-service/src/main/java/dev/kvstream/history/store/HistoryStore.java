package dev.kvstream.history.store;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.PartitionInfo;
import java.util.Collection;
import java.util.List;
import java.util.Optional;
import java.util.OptionalLong;
import java.util.Set;

/**
 * What history needs of a database. Any thread may call it, and every write may be repeated. The rules of the log are
 * not here but in its callers, so that every store keeps the same ones.
 */
public interface HistoryStore extends AutoCloseable {
    /** The version of the stored format. A store that holds a later one refuses to open. */
    int FORMAT_VERSION = 1;

    /** A partition's head, with a version that rises at each change. */
    record Head(long version, PartitionInfo info) {}

    /** Which records to read. No streams means all; one record is returned even if it alone passes the bytes. */
    record Range(long afterSeqno, long throughSeqno, Set<String> streams, int maxRecords, int maxBytes) {}

    /** Records in order, and whether they are all that the range has. */
    record Page(List<LogRecord> records, boolean complete) {}

    /** {@code mongodb} or {@code embedded}. */
    String name();

    /** Throws unless the store can be reached. */
    void ping();

    List<Integer> partitions();

    Optional<Head> head(int partition);

    /**
     * Replaces the head if it still has that version, which is 0 for a new partition. When this returns true, the head
     * and everything that was written before it are durable.
     */
    boolean swapHead(int partition, long expectedVersion, PartitionInfo info);

    /** A seqno that is stored already keeps its record, unless that came from an epoch that started earlier. */
    void putRecords(int partition, long epochStart, List<LogRecord> records);

    Page read(int partition, Range range);

    /** The first records after a seqno, in order, without their payloads. */
    List<LogRecord> outline(int partition, long afterSeqno, int limit);

    /** Deletes a stream's records up to a seqno, and returns how many. The partition's own are those of stream "". */
    long deleteRecords(int partition, String stream, long throughSeqno);

    /** The seqno of the last record that is older than that. */
    OptionalLong lastOlderThan(int partition, long timeNanos);

    /** The stream's last batch with that sequence or a lower one, without its payload. */
    Optional<LogRecord> lastBatchAtMost(int partition, String stream, long sequence);

    void putGap(int partition, Gap gap);

    /** The first gap that ends after that seqno. */
    Optional<Gap> nextGap(int partition, long afterSeqno);

    void deleteGap(int partition, Gap gap);

    /** Sets each stream's mark unless it is higher already. They are durable on return. */
    void raiseExpiryMarks(int partition, Collection<ExpiryMark> marks);

    /** The marks above that seqno, lowest first. */
    List<ExpiryMark> expiryMarks(int partition, long afterSeqno);

    /** Deletes the mark unless it has been raised since. */
    void deleteExpiryMark(int partition, ExpiryMark mark);

    void putState(int partition, long seqno, ByteString state);

    Optional<ByteString> state(int partition, long seqno);

    void deleteStatesBefore(int partition, long seqno);

    /** Gives the space of what was deleted back, where the store does not by itself. */
    default void tidy() {}

    @Override
    void close();

    static void requireKnownFormat(long found) {
        if (found != FORMAT_VERSION) {
            throw new StoredFormatException(
                    "The history has format version " + found + ", and this release reads version " + FORMAT_VERSION);
        }
    }
}
