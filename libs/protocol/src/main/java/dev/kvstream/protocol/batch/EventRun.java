package dev.kvstream.protocol.batch;

/**
 * Checked events that lie end to end in one array, and that fit one batch. The array is laid out as that batch, so a
 * run that is sent alone is not copied again.
 */
public final class EventRun {
    /** The table has these for each event: where it ends among the events' bytes, what it lists, and 1 if it needs a rank. */
    static final int COLUMNS = 3;

    static final int END = 0;
    static final int LISTED = 1;
    static final int RANKED = 2;

    private final byte[] payload;
    private final int[] table;

    /** Copies the events that start at the offset, and keeps the table. */
    EventRun(byte[] source, int offset, int[] table) {
        this.table = table;
        int length = startOf(events());
        this.payload = BatchLayout.allocate(
                events(), length, needsRank(0, events()) ? BatchLayout.FIRST_RANK : BatchLayout.NO_RANK);
        System.arraycopy(source, offset, payload, BatchLayout.eventsOffset(events()), length);
    }

    public int events() {
        return table.length / COLUMNS;
    }

    /** Those of the events alone. */
    public int bytes() {
        return startOf(events());
    }

    int startOf(int event) {
        return event == 0 ? 0 : table[(event - 1) * COLUMNS + END];
    }

    int listedBy(int event) {
        return table[event * COLUMNS + LISTED];
    }

    boolean needsRank(int fromEvent, int toEvent) {
        for (int event = fromEvent; event < toEvent; event++) {
            if (table[event * COLUMNS + RANKED] != 0) {
                return true;
            }
        }
        return false;
    }

    /** The run's own array, which lacks only its timestamp. */
    byte[] asBatch() {
        return payload;
    }

    /** Returns where the copy ends. */
    int copyTo(byte[] batch, int offset, int fromEvent, int toEvent) {
        int length = startOf(toEvent) - startOf(fromEvent);
        System.arraycopy(payload, BatchLayout.eventsOffset(events()) + startOf(fromEvent), batch, offset, length);
        return offset + length;
    }
}
