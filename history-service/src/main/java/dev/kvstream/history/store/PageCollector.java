package dev.kvstream.history.store;

import dev.kvstream.log.frame.Frame;
import java.util.ArrayList;
import java.util.Iterator;
import java.util.List;

/** Fills a page within its range's bounds. */
public final class PageCollector {
    private final RecordRange range;
    private final List<Frame> frames = new ArrayList<>();
    private long bytes;
    private boolean full;

    public PageCollector(RecordRange range) {
        this.range = range;
    }

    /** The page of as many as fit of all the records that the range has. */
    public static RecordPage collect(RecordRange range, Iterator<Frame> records) {
        PageCollector page = new PageCollector(range);
        boolean more = true;
        while (more && records.hasNext()) {
            more = page.offer(records.next());
        }
        return page.page();
    }

    /** Offers the next record, and returns whether to go on. */
    public boolean offer(Frame record) {
        boolean fits = frames.isEmpty() || bytes + record.payloadLength() <= range.maxBytes();
        if (fits) {
            frames.add(record);
            bytes += record.payloadLength();
        }
        full = !fits || frames.size() >= range.maxRecords();
        return !full;
    }

    public RecordPage page() {
        return new RecordPage(frames, full ? frames.get(frames.size() - 1).seqno() : range.throughSeqno());
    }
}
