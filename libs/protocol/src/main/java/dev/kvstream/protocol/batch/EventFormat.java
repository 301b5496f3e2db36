package dev.kvstream.protocol.batch;

import java.util.Arrays;

/** How an engine writes its events. */
public enum EventFormat {
    /** Only custom events, or none. */
    UNKNOWN(0),
    MOONCAKE(1),
    /** vLLM up to 0.23, and older SGLang. */
    ENGINE_ARRAY(2),
    ENGINE_MAP(3),
    /** Mooncake 0.3.12 and later. */
    MOONCAKE_MAP(4);

    private final int id;

    EventFormat(int id) {
        this.id = id;
    }

    /** The number under which the log stores it. */
    public int id() {
        return id;
    }

    public static EventFormat ofId(int id) {
        return Arrays.stream(values())
                .filter(format -> format.id == id)
                .findFirst()
                .orElse(UNKNOWN);
    }

    /** The number that such an engine gives its first batch. */
    public long firstSequence() {
        return this == MOONCAKE_MAP ? 1 : 0;
    }
}
