package dev.kvstream.bench.speed;

import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.Deque;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import org.jspecify.annotations.Nullable;

/** The folder and the processes of a run. The cluster serves every workload, so that its JVMs warm up once. */
final class Run implements AutoCloseable {
    private static final Path PEERS = Path.of(System.getProperty("kvstream.peers"));

    private final boolean nativeImages;
    private final Path logs = Rig.newFolder("speed");
    private final Path disk = Files.createDirectory(logs.resolve("disk"));
    private final Deque<Runnable> endings = new ArrayDeque<>();

    private @Nullable Cluster cluster;

    Run(boolean nativeImages) throws IOException {
        this.nativeImages = nativeImages;
    }

    static Path peer(String name) {
        return PEERS.resolve(name);
    }

    Path log(String name) {
        return logs.resolve(name + ".log");
    }

    Path folder(String name) throws IOException {
        return Files.createDirectories(disk.resolve(name));
    }

    Cluster cluster() throws IOException {
        if (cluster == null) {
            cluster = new Cluster(logs, disk, nativeImages, Map.of(), Cluster.Wiring.DIRECT);
        }
        return cluster;
    }

    Program keep(Program program) {
        endings.push(program::close);
        return program;
    }

    Program zmqDriver(Object... arguments) throws IOException {
        return keep(Program.driver(log("zmq-driver"), peer("zmq-driver"), List.of(arguments)));
    }

    /** Each line that it is told is a number of standard batches to publish. */
    Program vllm(String live, String replay) throws IOException {
        Program vllm = keep(Program.driver(
                log("vllm"),
                "env",
                "PYTHONPATH=" + PEERS,
                peer("python/bin/python"),
                Rig.HOME.resolve("bench/peers/vllm_publisher.py"),
                live,
                replay,
                batchFiles()));
        vllm.line();
        return vllm;
    }

    /** The standard batches, a file each. */
    Path batchFiles() throws IOException {
        Path folder = folder("batches");
        for (int i = 0; i < Batches.COUNT; i++) {
            Files.write(folder.resolve(Integer.toString(i)), Batches.payload(i));
        }
        return folder;
    }

    void endPeers() {
        endings.forEach(Runnable::run);
        endings.clear();
        Optional.ofNullable(cluster).ifPresent(Cluster::awaitIdle);
    }

    @Override
    public void close() throws IOException {
        endings.forEach(Runnable::run);
        Optional.ofNullable(cluster).ifPresent(Cluster::close);
        Rig.delete(disk);
    }
}
