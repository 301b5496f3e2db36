package dev.kvstream.log;

/** The bounds of one page of the log, which are the same for the ring and for history. */
public final class PageLimits {
    private static final int MAX_RECORDS = 4096;
    private static final int MAX_BYTES = 4 << 20;

    private PageLimits() {}

    /** How many records a page may have. A reader that asks for 0 or less gets the most. */
    public static int records(int asked) {
        return capped(asked, MAX_RECORDS);
    }

    /** How many bytes of payloads a page may have. A reader that asks for 0 or less gets the most. */
    public static int bytes(int asked) {
        return capped(asked, MAX_BYTES);
    }

    private static int capped(int asked, int cap) {
        return asked <= 0 ? cap : Math.min(asked, cap);
    }
}
