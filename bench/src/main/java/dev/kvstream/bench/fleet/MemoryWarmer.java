package dev.kvstream.bench.fleet;

import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Path;

/**
 * Touches memory and frees it again just before the ingest. On a virtual machine whose host backs memory on demand, the
 * first touch of a page can cost several times as much as a later one, and whichever system ran first would get the pages
 * that the build has just freed.
 */
final class MemoryWarmer {
    private MemoryWarmer() {}

    /** Does nothing for 0. */
    static void warm(int gibibytes, Path logs) throws IOException {
        if (gibibytes > 0) {
            var unused = Program.run(
                    logs.resolve("pretouch.log"),
                    Rig.JAVA,
                    "-Xms" + gibibytes + "g",
                    "-Xmx" + gibibytes + "g",
                    "-XX:+UseSerialGC",
                    "-XX:+AlwaysPreTouch",
                    "-version");
        }
    }
}
