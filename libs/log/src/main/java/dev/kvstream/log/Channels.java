package dev.kvstream.log;

import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;

/** What history files a record under. A stream's channel has exactly the records that its consumers see. */
public final class Channels {
    public static final String INTERNAL = "";

    /** No stream's name holds a comma. */
    public static final String SYSTEM = ",system";

    private Channels() {}

    public static String of(Frame record) {
        if (record.type().isInternal()) {
            return INTERNAL;
        }
        return record.type() == RecordType.SYSTEM_EVENT ? SYSTEM : record.stream();
    }
}
