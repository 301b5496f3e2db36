package dev.kvstream.log;

import dev.kvstream.api.internal.LogRecord;
import dev.kvstream.api.internal.RecordType;

/** What history files a record under. A stream's channel has exactly the records that its consumers see. */
public final class Channels {
    public static final String INTERNAL = "";

    /** No stream's name holds a comma. */
    public static final String SYSTEM = ",system";

    private Channels() {}

    public static String of(LogRecord record) {
        if (RecordLayout.isInternal(record.getTypeValue())) {
            return INTERNAL;
        }
        return record.getType() == RecordType.RECORD_TYPE_SYSTEM_EVENT ? SYSTEM : record.getStream();
    }
}
