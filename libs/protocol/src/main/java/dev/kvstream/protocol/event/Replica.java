package dev.kvstream.protocol.event;

import java.io.IOException;
import java.util.List;
import org.msgpack.core.MessagePacker;

/**
 * One copy of a Mooncake object.
 *
 * @param type {@code memory}, {@code local_disk} or {@code disk}
 * @param location a transport endpoint, or a file path for {@code disk}
 */
public record Replica(String type, String location) {
    public static Replica memory(String endpoint) {
        return new Replica("memory", endpoint);
    }

    public static Replica disk(String path) {
        return new Replica("disk", path);
    }

    static void packAll(MessagePacker packer, List<Replica> replicas) throws IOException {
        packer.packArrayHeader(replicas.size());
        for (Replica replica : replicas) {
            packer.packArrayHeader(2).packString(replica.type).packString(replica.location);
        }
    }
}
