package dev.kvstream.bench.speed;

import dev.kvstream.bench.measure.Table;
import dev.kvstream.bench.measure.Target;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.ClusterOptions;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayDeque;
import java.util.ArrayList;
import java.util.Deque;
import java.util.List;
import org.jspecify.annotations.Nullable;

/**
 * The folder, the processes and the table of a run. Consecutive workloads that need the same options share a cluster, so
 * that its JVMs warm up once.
 */
final class Run implements AutoCloseable {
    private final ClusterOptions options;
    private final Table table;
    private final Path root = Rig.newFolder("speed");
    private final Path clusterDisks = root.resolve("cluster-disks");
    private final Path workloadDisk = root.resolve("workload-disk");
    private final Deque<Program> peers = new ArrayDeque<>();
    private final List<Cluster> clusters = new ArrayList<>();

    private Path logs = root;
    private @Nullable Cluster shared;

    Run(boolean nativeImages, Table table) throws IOException {
        this.options = ClusterOptions.of(nativeImages);
        this.table = table;
    }

    Table table() {
        return table;
    }

    /** Default settings and MongoDB, with the kind of executables that the run measures. */
    ClusterOptions options() {
        return options;
    }

    /** The targets beside other systems are for the JVM. Native executables have targets of their own. */
    Target onJvm(Target target) {
        return target.onlyIf(!options.nativeImages());
    }

    /** Gives the next workload a folder for its logs. */
    void begin(String workload) throws IOException {
        logs = Files.createTempDirectory(root, workload + "-");
    }

    Path logs() {
        return logs;
    }

    Path log(String name) {
        return logs.resolve(name + ".log");
    }

    /** The folder is deleted when the workload ends. */
    Path folder(String name) throws IOException {
        return Files.createDirectories(workloadDisk.resolve(name));
    }

    Cluster cluster() throws IOException {
        return cluster(options);
    }

    /** Returns the shared cluster. If that has other options, it is replaced. */
    Cluster cluster(ClusterOptions wanted) throws IOException {
        if (shared == null || !shared.options().equals(wanted)) {
            endClusters();
            shared = extraCluster(wanted);
        }
        return shared;
    }

    /** Starts a cluster beside the shared one. Both end together. */
    Cluster extraCluster(ClusterOptions wanted) throws IOException {
        Path disk = Files.createTempDirectory(Files.createDirectories(clusterDisks), "disk");
        Cluster cluster = new Cluster(Files.createTempDirectory(logs, "cluster"), disk, wanted, Cluster.Wiring.DIRECT);
        clusters.add(cluster);
        return cluster;
    }

    /** The program is ended with the workload. */
    Program keep(Program program) {
        peers.push(program);
        return program;
    }

    Program zmqDriver(Object... arguments) throws IOException {
        return keep(Program.driver(log("zmq-driver"), Rig.peer("zmq-driver"), List.of(arguments)));
    }

    /** Each line that it is told is a number of standard batches to publish. */
    Program vllm(String live, String replay) throws IOException {
        Program vllm = keep(Program.driver(
                log("vllm"),
                "env",
                "PYTHONPATH=" + Rig.peer(""),
                Rig.peer("python/bin/python"),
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

    /** Ends the workload's peers, deletes their files, and waits until the shared cluster is idle. */
    void endWorkload() throws IOException {
        peers.forEach(Program::close);
        peers.clear();
        Rig.delete(Files.createDirectories(workloadDisk));
        if (shared != null) {
            shared.awaitIdle();
        }
    }

    void endClusters() throws IOException {
        clusters.forEach(Cluster::close);
        clusters.clear();
        shared = null;
        Rig.delete(Files.createDirectories(clusterDisks));
    }

    @Override
    public void close() throws IOException {
        endClusters();
        endWorkload();
    }
}
