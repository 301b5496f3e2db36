package dev.kvstream.publisher.ingest;

import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.protocol.batch.EventTypeCounts;
import dev.kvstream.protocol.batch.EventView;
import dev.kvstream.protocol.batch.KvBatch;
import dev.kvstream.service.RateMeter;

/** What has been appended since the process started. It belongs to the writer's loop. */
public final class IngestCounters {
    private final EventTypeCounts byType = new EventTypeCounts();
    private final RateMeter batchRate = new RateMeter();
    private final RateMeter eventRate = new RateMeter();
    private long batches;
    private long events;
    private long bytes;
    private long unreadableEvents;

    void count(KvBatch batch) {
        batches++;
        events += batch.events().size();
        bytes += batch.payload().length;
        for (EventView event : batch.events()) {
            byType.add(event.type());
            if (event.problem() != null) {
                unreadableEvents++;
            }
        }
    }

    /** Call once a second. */
    public void sample() {
        long now = System.nanoTime();
        batchRate.sample(batches, now);
        eventRate.sample(events, now);
    }

    public void addTo(PublisherStats.Builder stats) {
        stats.setBatches(batches)
                .setEvents(events)
                .setBytes(bytes)
                .setUnreadableEvents(unreadableEvents)
                .putAllEventsByType(byType.snapshot())
                .setBatchesPerSecond(batchRate.perSecond())
                .setEventsPerSecond(eventRate.perSecond())
                .setEventsPerBatch(batches == 0 ? 0 : (double) events / batches);
    }
}
