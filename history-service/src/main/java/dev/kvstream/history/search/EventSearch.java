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
import java.util.HashMap;
import java.util.Iterator;
import java.util.List;
import java.util.Map;
import java.util.OptionalLong;
import java.util.PriorityQueue;
import java.util.Queue;
import java.util.Set;
import java.util.function.LongSupplier;

/** One call of {@code /events}: the partitions' CloudEvents, merged by time, through the filters. */
public final class EventSearch {
    private static final JsonFactory JSON = new JsonFactory();
    private static final Duration TIME_LIMIT = Duration.ofSeconds(20);

    /** Past this, a full page does not look further for the next match, and says that there may be one. */
    private static final Duration LOOK_AHEAD_LIMIT = Duration.ofSeconds(2);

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
    private final LongSupplier nanoClock;
    private final long startNanos;

    /** By partition, the last record that has been given, skipped or found not to match. */
    private final Map<Integer, Long> reached;

    public EventSearch(HistoryStore store, EventQuery query) {
        this(store, query, System::nanoTime);
    }

    EventSearch(HistoryStore store, EventQuery query, LongSupplier nanoClock) {
        this.store = store;
        this.query = query;
        this.scopes = new ScopeLookup(store);
        this.filter = new DataFilter(query);
        this.nanoClock = nanoClock;
        this.startNanos = nanoClock.getAsLong();
        this.reached = new HashMap<>(query.getAfterSeqnosMap());
    }

    /** One page. It ends before the first matching event for which it has no room, so that it can say that there is one. */
    public FoundEvents run() {
        List<CloudEvents.Place> places = placesOfIds();
        for (int partition : store.partitions()) {
            enqueue(partition, query.getIdsCount() == 0 ? scanOf(partition) : recordsAt(places, partition));
        }
        FoundEvents.Builder page = FoundEvents.newBuilder();
        long toSkip = query.getOffset();
        long bytes = 0;
        while (!queue.isEmpty()) {
            Found next = queue.element();
            if (takes(next) && toSkip-- <= 0) {
                ByteString json = describe(next);
                bytes += json.size() + 1;
                if (page.getJsonCount() == query.getLimit() || (bytes >= MAX_BYTES && page.getJsonCount() > 0)) {
                    break;
                }
                page.addJson(json);
            }
            reached.put(next.partition(), next.record().seqno());
            enqueue(next.partition(), queue.remove().rest());
            if (!queue.isEmpty() && isOutOfTime(page.getJsonCount() == query.getLimit(), toSkip > 0)) {
                break;
            }
        }
        return queue.isEmpty()
                ? page.build()
                : page.setMore(true).putAllNextSeqnos(reached).build();
    }

    /** A first page that is cut short is an error, since its caller may not know of links. */
    private boolean isOutOfTime(boolean full, boolean skipping) {
        long spentNanos = nanoClock.getAsLong() - startNanos;
        if (spentNanos <= (full ? LOOK_AHEAD_LIMIT : TIME_LIMIT).toNanos()) {
            return false;
        }
        if (!full && (skipping || query.getAfterSeqnosCount() == 0)) {
            throw new MalformedException(
                    "The search took over " + TIME_LIMIT.toSeconds() + " s; narrow it with from or channel");
        }
        return true;
    }

    private Iterator<Frame> scanOf(int partition) {
        long beforeTime = query.hasAfterNanos()
                ? store.records(partition).lastOlderThan(query.getAfterNanos()).orElse(0)
                : 0;
        return new Scan(partition, Math.max(beforeTime, query.getAfterSeqnosOrDefault(partition, 0)), Long.MAX_VALUE);
    }

    /** Where the events with the query's ids would be, in order of seqno. */
    private List<CloudEvents.Place> placesOfIds() {
        return query.getIdsList().stream()
                .map(id -> {
                    OptionalLong migrated = store.records(0).seqnoOfMigrated(id);
                    return migrated.isPresent()
                            ? new CloudEvents.Place(0, migrated.getAsLong())
                            : CloudEvents.placeOf(id);
                })
                .distinct()
                .sorted(Comparator.comparingLong(CloudEvents.Place::seqno))
                .toList();
    }

    private Iterator<Frame> recordsAt(List<CloudEvents.Place> places, int partition) {
        return places.stream()
                .filter(place ->
                        place.partition() == partition && place.seqno() > query.getAfterSeqnosOrDefault(partition, 0))
                .map(place -> new Scan(partition, place.seqno() - 1, place.seqno()))
                .filter(Scan::hasNext)
                .map(Scan::next)
                .filter(record -> record.type() == RecordType.CLOUD_EVENT
                        && query.getIdsList().contains(CloudEvents.idOf(partition, record)))
                .iterator();
    }

    private void enqueue(int partition, Iterator<Frame> records) {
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
