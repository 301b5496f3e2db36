package dev.kvstream.protocol.wire;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;

/** How a replay socket frames its replies. A client can tell them apart; a server has to be told. */
public enum ReplayDialect {
    /** {@code seq, payload}, ending with {@code FF, ""}. */
    CLASSIC("classic"),
    /** {@code topic, seq, payload}, ending with {@code "", FF, ""}. */
    TOPIC("topic"),
    /** {@code seq, payload}, ending with {@code "", FF}. */
    PAYLOAD_MARKER("payload-marker");

    private final String settingName;

    ReplayDialect(String settingName) {
        this.settingName = settingName;
    }

    public static ReplayDialect parse(String setting, String name) {
        for (ReplayDialect dialect : values()) {
            if (dialect.settingName.equals(name)) {
                return dialect;
            }
        }
        throw new MalformedException(setting + ": " + Names.quote(name) + " is not classic, topic or payload-marker");
    }
}
