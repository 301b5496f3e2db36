package dev.kvstream.history.search;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.google.protobuf.ByteString;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.api.internal.FoundEvents;
import dev.kvstream.history.catalog.ScopeLookup;
import dev.kvstream.history.log.CommittedRanges;
import dev.kvstream.history.store.HistoryStore;
import dev.kvstream.history.store.RecordPage;
import dev.kvstream.history.store.RecordRange;
import dev.kvstream.history.store.RecordTable;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.CloudEvents;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Duration;
import java.util.Collections;
import java.util.Comparator;
import java.util.Iterator;
import java.util.List;
import java.util.OptionalLong;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Set;

/** One call of {@code /events}: the partitions' CloudEvents, merged by time, through the filters. */
public final class EventSearch {
    private static final JsonFactory JSON = new JsonFactory();
    private static final Duration TIME_LIMIT = Duration.ofSeconds(20);
    private static final int MAX_BYTES = 32 << 20;
    private static final int PAGE_RECORDS = 1024;
    private static final int PAGE_BYTES = 1 << 20;
    private static final Comparator<Found> OLDEST_FIRST =
            Comparator.<Found>comparingLong(found -> found.record().timeNanos()).thenComparingInt(Found::partition);

    /** A record, and those of its partition that follow it. */
    private record Found(int partition, Frame record, Iterator<Frame> rest) {}

    private final HistoryStore store;
    private final EventQuery query;
    private final DataFilter filter;
    private final ScopeLookup scopes;
    private final Queue<Found> queue = new PriorityQueue<>(OLDEST_FIRST);
    private final long deadlineNanos = System.nanoTime() + TIME_LIMIT.toNanos();

    public EventSearch(HistoryStore store, EventQuery query) {
        this.store = store;
        this.query = query;
        this.scopes = new ScopeLookup(store);
        this.filter = new DataFilter(query);
    }

    public FoundEvents run() {
        List<Integer> partitions = store.partitions();
        if (query.getIdsCount() == 0) {
            partitions.forEach(
                    partition -> enqueue(partition, new Scan(partition, startOf(partition), Long.MAX_VALUE)));
        }
        Set.copyOf(query.getIdsList()).forEach(id -> enqueue(id, partitions));
        FoundEvents.Builder result = FoundEvents.newBuilder();
        long toSkip = query.getOffset();
        long bytes = 0;
        while (!queue.isEmpty() && result.getJsonCount() < query.getLimit()) {
            Found next = queue.remove();
            if (takes(next) && toSkip-- <= 0) {
                bytes += next.record().payloadLength();
                if (bytes > MAX_BYTES) {
                    throw new MalformedException("limit: that many of these events are over 32 MiB; at most "
                            + result.getJsonCount() + " fit");
                }
                result.addJson(describe(next));
            }
            enqueue(next.partition(), next.rest());
        }
        return result.build();
    }

    private long startOf(int partition) {
        return query.hasAfterNanos()
                ? store.records(partition).lastOlderThan(query.getAfterNanos()).orElse(0)
                : 0;
    }

    private void enqueue(String id, List<Integer> partitions) {
        OptionalLong migrated = store.records(0).seqnoOfMigrated(id);
        CloudEvents.Place place =
                migrated.isPresent() ? new CloudEvents.Place(0, migrated.getAsLong()) : CloudEvents.placeOf(id);
        if (partitions.contains(place.partition()) && place.seqno() > 0) {
            Scan scan = new Scan(place.partition(), place.seqno() - 1, place.seqno());
            Frame record = scan.hasNext() ? scan.next() : null;
            if (record != null
                    && record.type() == RecordType.CLOUD_EVENT
                    && CloudEvents.idOf(place.partition(), record).equals(id)) {
                queue.add(new Found(place.partition(), record, scan));
            }
        }
    }

    private void enqueue(int partition, Iterator<Frame> records) {
        if (System.nanoTime() - deadlineNanos > 0) {
            throw new MalformedException(
                    "The search took over " + TIME_LIMIT.toSeconds() + " s; narrow it with from or channel");
        }
        if (records.hasNext()) {
            queue.add(new Found(partition, records.next(), records));
        }
    }

    private boolean takes(Found found) {
        Frame record = found.record();
        if (record.type() != RecordType.CLOUD_EVENT
                || (query.hasAfterNanos() && record.timeNanos() <= query.getAfterNanos())) {
            return false;
        }
        return record.seqno() > scopes.entryOf(record.stream()).getHiddenThrough()
                && scopes.admits(query.getPrincipal().getTenancy(), found.partition(), record)
                && filter.takes(record);
    }

    private static ByteString describe(Found found) {
        Frame record = found.record();
        ByteString.Output bytes = ByteString.newOutput();
        try (JsonGenerator out = JSON.createGenerator(bytes);
                JsonParser in = JSON.createParser(record.payload())) {
            out.writeStartObject();
            out.writeStringField("id", CloudEvents.idOf(found.partition(), record));
            out.writeStringField("timestamp", CloudEvents.timeOf(record.timeNanos()));
            out.writeNumberField("sequence_id", record.seqno());
            out.writeStringField("channel", record.stream());
            out.writeStringField(
                    CloudEvents.OWNER, CloudEvents.headingOf(record).owner());
            in.nextToken();
            for (String name = in.nextFieldName(); name != null; name = in.nextFieldName()) {
                in.nextToken();
                if (name.equals(CloudEvents.DATA)) {
                    out.writeFieldName(name);
                    CloudEvents.copyValue(in, out);
                } else {
                    in.skipChildren();
                }
            }
            out.writeEndObject();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteString();
    }

    /** A partition's committed CloudEvents, a page at a time. With a channel, some of its other records come too. */
    private final class Scan implements Iterator<Frame> {
        private final int partition;
        private final long throughSeqno;
        private final CommittedRanges committed;
        private long afterSeqno;
        private Iterator<Frame> page = Collections.emptyIterator();

        Scan(int partition, long afterSeqno, long throughSeqno) {
            this.partition = partition;
            this.afterSeqno = afterSeqno;
            this.throughSeqno = throughSeqno;
            this.committed = new CommittedRanges(store, partition);
        }

        @Override
        public boolean hasNext() {
            while (!page.hasNext()) {
                CommittedRanges.Span span = committed.nextSpan(afterSeqno, throughSeqno);
                if (span == null) {
                    return false;
                }
                RecordRange range = span.toRange(Set.of(query.getChannel()), PAGE_RECORDS, PAGE_BYTES);
                RecordTable records = store.records(partition);
                RecordPage read = query.getChannel().isEmpty() ? records.readCloudEvents(range) : records.read(range);
                afterSeqno = read.throughSeqno();
                page = read.frames().iterator();
            }
            return true;
        }

        @Override
        public Frame next() {
            return page.next();
        }
    }
}
