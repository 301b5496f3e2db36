package dev.kvstream.history.store;

import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.CatalogEntry;
import dev.kvstream.api.internal.ExpiryMark;
import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.PartitionInfo;
import dev.kvstream.api.internal.StoredManifest;
import dev.kvstream.log.Channels;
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

    /** Which records to read. No channels means all; one record is returned even if it alone passes the bytes. */
    record Range(long afterSeqno, long throughSeqno, Set<String> channels, int maxRecords, int maxBytes) {}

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

    /** As {@link #read}, of every channel, but only the CloudEvents. */
    Page readCloudEvents(int partition, Range range);

    /** At least those that have records in the partition; see {@link Channels}. */
    List<String> channels(int partition);

    /** The channel's oldest record, without its payload. */
    Optional<LogRecord> firstOf(int partition, String channel);

    /** The channel's last record up to a seqno, without its payload. */
    Optional<LogRecord> lastOf(int partition, String channel, long throughSeqno);

    /** How many of the channel's records come after a seqno, up to a limit. */
    long count(int partition, String channel, long afterSeqno, int limit);

    /** Deletes a channel's records up to a seqno, and returns how many. */
    long deleteRecords(int partition, String channel, long throughSeqno);

    /** Where in partition 0 the event is that had this id before it was migrated. */
    default OptionalLong seqnoOfMigrated(String id) {
        return OptionalLong.empty();
    }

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

    /** Bytes of any size, under a name and a number. They are durable once the head has been swapped. */
    void putBlob(int partition, String name, long number, ByteString bytes);

    Optional<ByteString> blob(int partition, String name, long number);

    void deleteBlobsBefore(int partition, String name, long number);

    Table<CatalogEntry> catalog();

    Table<StoredManifest> manifests();

    SubscriberTable subscribers();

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
