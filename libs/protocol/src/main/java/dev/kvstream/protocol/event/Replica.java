package dev.kvstream.protocol.event;

import java.util.List;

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

    static void writeAll(PackWriter out, List<Replica> replicas) {
        out.arrayHeader(replicas.size());
        for (int i = 0; i < replicas.size(); i++) {
            Replica replica = replicas.get(i);
            out.arrayHeader(2).text(replica.type).text(replica.location);
        }
    }
}
