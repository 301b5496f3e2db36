package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Gap;
import dev.kvstream.api.internal.LogReadResponse;
import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.LogReset;
import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.RecordType;
import java.util.ArrayList;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * A stretch of the log as the replay service gave it, with its records ready to be rendered and shared.
 *
 * @param head the log's head when it was read
 */
record Stretch(@Nullable LogReset reset, List<Gap> gaps, List<Entry> entries, Position through, long head) {
    /** What a follower reads at a time, and so about what a stalled one costs before rendering. */
    static final int MAX_BYTES = 256 << 10;

    record Entry(LogRecord record, Item item) {}

    static Stretch of(LogReadResponse response) {
        List<Entry> entries = new ArrayList<>(response.getRecordsCount());
        for (LogRecord record : response.getRecordsList()) {
            Item item = record.getType() == RecordType.RECORD_TYPE_BATCH
                    ? new BatchItem(record, response.getModelsOrDefault(record.getStream(), ""))
                    : NoticeItem.of(record);
            if (item != null) {
                entries.add(new Entry(record, item));
            }
        }
        return new Stretch(
                response.hasReset() ? response.getReset() : null,
                response.getGapsList(),
                entries,
                response.getThrough(),
                response.getHeadSeqno());
    }

    boolean isUnbroken() {
        return reset == null && gaps.isEmpty();
    }

    boolean reachesHead() {
        return reset == null && through.getSeqno() >= head;
    }

    long bytes() {
        return entries.stream()
                .mapToLong(entry -> entry.record().getSerializedSize())
                .sum();
    }
}
