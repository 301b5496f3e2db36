package dev.kvstream.zmq.feed;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.util.List;

/** A field of a stream's {@code semantics} setting, with the values that it takes. */
public enum SemanticsOption {
    CLEAR("all", "gpu"),
    REPEATED_STORES("count", "ignore");

    private final String defaultValue;
    private final String otherValue;

    SemanticsOption(String defaultValue, String otherValue) {
        this.defaultValue = defaultValue;
        this.otherValue = otherValue;
    }

    /** Returns the value, or throws a {@link MalformedException} that names the field. */
    public String check(String field, String value) {
        if (!List.of(defaultValue, otherValue).contains(value)) {
            throw new MalformedException(
                    field + ": " + Names.quote(value) + " is not " + defaultValue + " or " + otherValue);
        }
        return value;
    }
}
