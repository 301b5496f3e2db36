package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.List;
import org.msgpack.core.MessagePacker;

/** A Mooncake key was copied, evicted or moved. The replicas are the whole current set; none means that it is gone. */
public record BlockUpdateEvent(String mooncakeKey, List<Replica> replicas) implements KvCacheEvent {
    public static final String TYPE = "BlockUpdateEvent";

    public BlockUpdateEvent {
        replicas = List.copyOf(replicas);
    }

    @Override
    public String type() {
        return TYPE;
    }

    @Override
    public void pack(MessagePacker packer) throws IOException {
        packer.packArrayHeader(3).packString(TYPE).packString(mooncakeKey);
        Replica.packAll(packer, replicas);
    }
}
