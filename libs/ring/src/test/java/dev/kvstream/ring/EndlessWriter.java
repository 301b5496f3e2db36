package dev.kvstream.ring;

import dev.kvstream.ring.discovery.RingHost;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.TreeMap;

/** Writes a ring in commits of three records until it is killed. */
final class EndlessWriter {
    private EndlessWriter() {}

    public static void main(String[] arguments) throws IOException {
        RingWriter writer = RingWriter.open(RingLock.acquire(Path.of(arguments[0])));
        Path file = writer.ring().file();
        writer.nameType(1, "numbered");
        RingHost unused = new RingHost(file.resolveSibling("rings.sock"), new TreeMap<>(Map.of("events", file)));
        while (true) {
            Records.stage(writer, 3);
            writer.commit();
        }
    }
}
