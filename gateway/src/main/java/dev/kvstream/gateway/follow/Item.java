package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.v1.StreamRecord;
import dev.kvstream.log.frame.Frame;
import org.jspecify.annotations.Nullable;

/** Something that consumers are sent. One may be shared by many, on many threads, and is then rendered only once. */
public sealed interface Item permits BatchItem, CloudEventItem, NoticeItem, SystemItem {
    /** Its SSE event name. */
    String kind();

    /** The record as JSON on one line. The array is shared. */
    byte[] json();

    /** The record without its cursor. */
    StreamRecord.Builder message(boolean raw);

    /** What the filter takes of it; null if nothing. */
    default @Nullable Item filtered(EventFilter filter) {
        return this;
    }

    /** Null for a type of record that this release does not know. The model is the stream's. */
    static @Nullable Item of(int partition, Frame record, String model) {
        return switch (record.type()) {
            case BATCH -> new BatchItem(partition, record, model, false);
            case CLOUD_EVENT -> new CloudEventItem(partition, record, model);
            case SYSTEM_EVENT -> SystemItem.of(partition, record);
            default -> NoticeItem.of(partition, record);
        };
    }

    static Item of(int partition, Gap gap) {
        return NoticeItem.of(partition, gap, null);
    }
}
