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

/** One workload's folder and processes, which end with it. */
final class Run implements AutoCloseable {
    private static final Path PEERS = Path.of(System.getProperty("kvstream.peers"));

    private final boolean nativeImages;
    private final Path logs = Rig.newFolder("speed");
    private final Path disk = Files.createDirectory(logs.resolve("disk"));
    private final Deque<Runnable> endings = new ArrayDeque<>();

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

    Cluster cluster(String ringSize) throws IOException {
        Cluster cluster = new Cluster(
                logs, disk, nativeImages, Map.of("KVSTREAM_PUBLISHER_RING_SIZE", ringSize), Cluster.Wiring.DIRECT);
        endings.push(cluster::close);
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

    @Override
    public void close() throws IOException {
        endings.forEach(Runnable::run);
        Rig.delete(disk);
    }
}
