package dev.kvstream.bench.fleet;

import dev.kvstream.bench.rig.Http;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.Polling;
import dev.kvstream.bench.rig.ProcessGroup;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.time.Duration;
import java.util.EnumMap;
import java.util.List;
import java.util.Map;
import java.util.Optional;

/** A stack that {@code kvstream up} is running. Its supervisor restarts the services that the benchmark kills. */
final class SupervisedStack implements Stack {
    private static final Duration RESTART_PATIENCE = Duration.ofSeconds(60);

    private final Path data;
    private final int gatewayPort;

    private SupervisedStack(Path data, int gatewayPort) {
        this.data = data;
        this.gatewayPort = gatewayPort;
    }

    /** Refuses a stack that holds any batch, since the benchmark deletes its partition's folder. */
    static SupervisedStack attach(Path data) throws IOException {
        Path portFile = data.resolve("run/gateway.port");
        if (!Files.exists(portFile)) {
            throw new IOException("--data: no `kvstream up` has run on " + data);
        }
        SupervisedStack stack = new SupervisedStack(
                data.toAbsolutePath().normalize(),
                Integer.parseInt(Files.readString(portFile).strip()));
        for (Part service : Part.SERVICES) {
            stack.process(service);
        }
        Http gateway = new Http(stack.gatewayPort);
        if (gateway.json("GET", "/api/v1/stats", "").path("partitions").size() != 1) {
            throw new IOException("--data: the stack must have one partition");
        }
        if (gateway.json("GET", "/api/v1/streams", "")
                .path("streams")
                .valueStream()
                .anyMatch(stream -> stream.at("/status/next_sequence").asLong() > 0)) {
            throw new IOException("--data: the stack holds batches; start one on a new folder and a new database");
        }
        return stack;
    }

    @Override
    public int gatewayPort() {
        return gatewayPort;
    }

    /** MongoDB is not a child of {@code up}, so its process is not known. */
    @Override
    public Map<Part, Long> pids() throws IOException {
        Map<Part, Long> pids = new EnumMap<>(Part.class);
        for (Part part : Part.values()) {
            if (Files.exists(pidFile(part))) {
                pids.put(part, pid(part));
            }
        }
        return pids;
    }

    /** None is paused, since a benchmark that was interrupted would leave somebody else's stack stopped. */
    @Override
    public ProcessGroup pausable() {
        return new ProcessGroup(List.of());
    }

    @Override
    public Optional<String> mongoUri() {
        return Optional.empty();
    }

    @Override
    public void restartGateway() throws IOException {
        ProcessHandle gateway = process(Part.GATEWAY);
        gateway.destroyForcibly();
        awaitReplaced(Part.GATEWAY, gateway);
    }

    @Override
    public void losePartition() throws IOException {
        ProcessHandle publisher = process(Part.PUBLISHER);
        ProcessHandle replay = process(Part.REPLAY);
        // The supervisor restarts a dead service at once, so both are frozen until their folder is gone.
        try {
            new ProcessBuilder("sh", "-c", "kill -STOP " + publisher.pid() + " " + replay.pid())
                    .start()
                    .onExit()
                    .join();
            Rig.delete(data.resolve("partition-0"));
        } finally {
            List.of(publisher, replay).forEach(ProcessHandle::destroyForcibly);
        }
        awaitReplaced(Part.PUBLISHER, publisher);
        awaitReplaced(Part.REPLAY, replay);
    }

    @Override
    public void close() {
        // The stack belongs to whoever started it, and goes on running.
    }

    private void awaitReplaced(Part service, ProcessHandle killed) throws IOException {
        Polling.require("`kvstream up` to restart " + service, RESTART_PATIENCE, () -> pid(service) != killed.pid());
    }

    /** A pid file can outlive its process, so the process must name this stack's folder, as each child of up does. */
    private ProcessHandle process(Part service) throws IOException {
        if (Files.exists(pidFile(service))) {
            ProcessHandle process = ProcessHandle.of(pid(service)).orElse(null);
            if (process != null && process.info().commandLine().orElse("").contains("=" + data.resolve("run") + " ")) {
                return process;
            }
        }
        throw new IOException("--data: " + service + " is not running on " + data);
    }

    private long pid(Part part) throws IOException {
        return Long.parseLong(Files.readString(pidFile(part)).strip());
    }

    private Path pidFile(Part part) {
        return data.resolve("run").resolve(part + ".pid");
    }
}
