package dev.kvstream.protocol.event;

import java.io.IOException;
import org.msgpack.core.MessagePacker;

/** Mooncake cleared everything. */
public record RemoveAllEvent() implements KvCacheEvent {
    public static final String TYPE = "RemoveAllEvent";

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        packer.packArrayHeader(1).packString(TYPE);
    }
}
