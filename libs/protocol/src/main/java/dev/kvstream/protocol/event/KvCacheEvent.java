package dev.kvstream.protocol.event;

import java.io.IOException;
import org.msgpack.core.MessagePacker;

/** An event that can go in a batch. Applications add event types by implementing it. */
public interface KvCacheEvent {
    /** The wire tag, such as {@code BlockStoreEvent}. */
    String type();

    /** Writes the whole event as one MessagePack value. Mooncake's form is an array that starts with the tag. */
    void pack(MessagePacker packer) throws IOException;
}
