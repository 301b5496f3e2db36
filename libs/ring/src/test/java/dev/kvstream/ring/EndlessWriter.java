package dev.kvstream.ring;

import java.io.IOException;
import java.nio.file.Path;

/** Writes a ring in commits of three records until it is killed. */
final class EndlessWriter {
    private EndlessWriter() {}

    public static void main(String[] arguments) throws IOException {
        RingWriter writer = RingWriter.open(RingLock.acquire(Path.of(arguments[0])));
        while (true) {
            Records.stage(writer, 3);
            writer.commit();
        }
    }
}
