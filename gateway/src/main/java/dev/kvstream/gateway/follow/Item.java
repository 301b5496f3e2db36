package dev.kvstream.gateway.follow;

import dev.kvstream.api.v1.StreamRecord;

/** Something that consumers are sent. One may be shared by many, on many threads, and is then rendered only once. */
public sealed interface Item permits BatchItem, NoticeItem {
    /** {@code batch}, {@code gap} or {@code reset}. */
    String kind();

    /** The record as JSON on one line. The array is shared. */
    byte[] json();

    /** The record without its cursor. */
    StreamRecord.Builder message(boolean raw);
}
