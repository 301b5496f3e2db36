package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.List;
import org.msgpack.core.MessagePacker;

/** A Mooncake key was stored. It may come more than once for a key. */
public record BlockStoreEvent(String mooncakeKey, List<Replica> replicas, StoreEventInfo info) implements KvCacheEvent {
    public static final String TYPE = "BlockStoreEvent";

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
        packer.packArrayHeader(8).packString(TYPE).packString(mooncakeKey);
        Replica.packAll(packer, replicas);
        packer.packString(info.modelName()).packLong(info.blockSize());
        packer.packString(info.blockHash()).packString(info.parentBlockHash());
        info.tokenIds().pack(packer);
    }
}
