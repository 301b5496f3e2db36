package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.List;
import org.msgpack.core.MessagePacker;

/** A Mooncake key was copied, evicted or moved. The replicas are the whole current set; none means that it is gone. */
public record BlockUpdateEvent(String mooncakeKey, List<Replica> replicas) implements KvCacheEvent {
    public static final String TYPE = "BlockUpdateEvent";

    private static final byte[] PACKED_TYPE = PackedNames.of(TYPE);

    public BlockUpdateEvent {
        replicas = List.copyOf(replicas);
    }

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        PackWriter.pack(packer, this::writeTo);
    }

    void writeTo(PackWriter out) {
        out.arrayHeader(3).raw(PACKED_TYPE).text(mooncakeKey);
        Replica.writeAll(out, replicas);
    }
}
