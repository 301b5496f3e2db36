package dev.kvstream.protocol.event;

import java.io.IOException;
import org.msgpack.core.MessagePacker;

/** An application's own event, or one that could not be understood, as it came. Its type is empty if it has no tag. */
public record RawEvent(String type, Packed value) implements KvCacheEvent {
    @Override
    public void pack(MessagePacker packer) throws IOException {
        value.pack(packer);
    }
}
