package dev.kvstream.protocol.event;

import java.io.IOException;
import org.msgpack.core.MessagePacker;

/** Mooncake cleared everything. */
public record RemoveAllEvent() implements KvCacheEvent {
    public static final String TYPE = "RemoveAllEvent";

    private static final byte[] PACKED_TYPE = PackedNames.of(TYPE);

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeTo);
    }

    void writeTo(PackWriter out) {
        out.arrayHeader(1).raw(PACKED_TYPE);
    }
}
