package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.List;
import org.msgpack.core.MessagePacker;

/** A Mooncake key was stored. It may come more than once for a key. */
public record BlockStoreEvent(String mooncakeKey, List<Replica> replicas, StoreEventInfo info) implements KvCacheEvent {
    public static final String TYPE = "BlockStoreEvent";

    private static final byte[] PACKED_TYPE = PackedNames.of(TYPE);

    public BlockStoreEvent {
        replicas = List.copyOf(replicas);
    }

    public BlockStoreEvent(String mooncakeKey, List<Replica> replicas) {
        this(mooncakeKey, replicas, StoreEventInfo.NONE);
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
        out.arrayHeader(8).raw(PACKED_TYPE).text(mooncakeKey);
        Replica.writeAll(out, replicas);
        out.text(info.modelName()).integer(info.blockSize());
        out.text(info.blockHash()).text(info.parentBlockHash());
        info.tokenIds().writeTo(out);
    }
}
