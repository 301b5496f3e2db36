package dev.kvstream.bench.rig;

import dev.kvstream.testkit.FreePorts;
import io.nats.client.Connection;
import io.nats.client.Nats;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.Map;

/** A NATS server with JetStream on loopback, and one connection to it. */
public final class NatsServer implements AutoCloseable {
    public static final String NAME = "NATS JetStream";

    private final Program program;
    private final Connection connection;

    public NatsServer(Path log, Path data) throws IOException, InterruptedException {
        int port = FreePorts.next();
        this.program = Program.server(
                log, Map.of(), Rig.peer("nats-server"), "-js", "-a", "127.0.0.1", "-p", port, "-sd", data);
        Rig.await("NATS", () -> Files.readString(log).contains("Server is ready"));
        this.connection = Nats.connect("nats://127.0.0.1:" + port);
    }

    public long pid() {
        return program.pid();
    }

    public Connection connection() {
        return connection;
    }

    @Override
    public void close() {
        try {
            connection.close();
        } catch (InterruptedException e) {
            Thread.currentThread().interrupt();
        } finally {
            program.close();
        }
    }
}
