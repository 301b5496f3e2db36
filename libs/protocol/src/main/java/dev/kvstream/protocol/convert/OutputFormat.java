package dev.kvstream.protocol.convert;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;

/** How an output writes a stream's batches. */
public enum OutputFormat {
    AS_IS("as-is"),
    VLLM_ARRAY("vllm-array"),
    VLLM_MAP("vllm-map");

    private final String settingName;

    OutputFormat(String settingName) {
        this.settingName = settingName;
    }

    /** An empty name is {@code as-is}. */
    public static OutputFormat parse(String setting, String name) {
        for (OutputFormat format : values()) {
            if (name.isEmpty() || format.settingName.equals(name)) {
                return format;
            }
        }
        throw new MalformedException(setting + ": " + Names.quote(name) + " is not as-is, vllm-array or vllm-map");
    }
}
