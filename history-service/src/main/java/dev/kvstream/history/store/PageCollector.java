package dev.kvstream.history.store;

import dev.kvstream.api.internal.LogRecord;
import java.util.ArrayList;
import java.util.List;

/** Fills a {@link HistoryStore.Page} within its range's bounds. */
public final class PageCollector {
    private final HistoryStore.Range range;
    private final List<LogRecord> records = new ArrayList<>();
    private long bytes;
    private boolean complete = true;

    public PageCollector(HistoryStore.Range range) {
        this.range = range;
    }

    /** Offers the next record, and returns whether to go on. */
    public boolean offer(LogRecord record) {
        int size = record.getPayload().size();
        boolean fits = records.isEmpty() || bytes + size <= range.maxBytes();
        if (fits) {
            records.add(record);
            bytes += size;
        }
        complete = fits && records.size() < range.maxRecords();
        return complete;
    }

    public HistoryStore.Page page() {
        return new HistoryStore.Page(records, complete);
    }
}
