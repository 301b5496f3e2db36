package dev.kvstream.testkit;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.locks.LockSupport;

/** A real MongoDB server on loopback. */
public final class Mongod implements AutoCloseable {
    private static final Duration START_LIMIT = Duration.ofSeconds(60);

    private final Path folder;
    private final int port = FreePorts.next();
    private Process process;

    public Mongod(Path folder) throws IOException {
        this.folder = Files.createDirectories(folder);
        this.process = launch(folder, port);
    }

    public String uri() {
        return "mongodb://127.0.0.1:" + port;
    }

    /** Starts it again after a {@link #close}, on the same port and data. */
    public void restart() throws IOException {
        process = launch(folder, port);
    }

    /** As {@code kill -9}. */
    @Override
    public void close() {
        process.destroyForcibly().onExit().join();
    }

    private static Process launch(Path folder, int port) throws IOException {
        Path log = folder.resolve("mongod.log");
        ProcessBuilder builder = new ProcessBuilder(
                        RealParts.mongod().toString(),
                        "--dbpath",
                        folder.toString(),
                        "--port",
                        Integer.toString(port),
                        "--bind_ip",
                        "127.0.0.1",
                        "--nounixsocket",
                        "--wiredTigerCacheSizeGB",
                        "1")
                .redirectErrorStream(true)
                .redirectOutput(log.toFile());
        Process started = Processes.start(builder, Process::destroyForcibly);
        long deadline = System.nanoTime() + START_LIMIT.toNanos();
        while (!Files.readString(log, StandardCharsets.ISO_8859_1).contains("Waiting for connections")) {
            if (!started.isAlive() || System.nanoTime() - deadline > 0) {
                started.destroyForcibly();
                throw new IOException("mongod did not start: " + Files.readString(log, StandardCharsets.ISO_8859_1));
            }
            LockSupport.parkNanos(TimeUnit.MILLISECONDS.toNanos(50));
        }
        return started;
    }
}
