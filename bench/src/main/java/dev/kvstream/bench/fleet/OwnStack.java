package dev.kvstream.bench.fleet;

import static java.util.Objects.requireNonNull;

import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.ClusterOptions;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.ProcessGroup;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.Map;
import java.util.Optional;

/** A stack that the benchmark starts and stops, with MongoDB. */
final class OwnStack implements Stack {
    private final Cluster cluster;

    OwnStack(Path logs, Path disk, ClusterOptions options) throws IOException {
        this.cluster = new Cluster(logs, disk, options, Cluster.Wiring.DIRECT);
    }

    @Override
    public int gatewayPort() {
        return cluster.port(Part.GATEWAY);
    }

    @Override
    public Map<Part, Long> pids() {
        return cluster.pids();
    }

    @Override
    public ProcessGroup pausable() {
        return new ProcessGroup(pids().values());
    }

    @Override
    public Optional<String> mongoUri() {
        return Optional.of(cluster.mongoUri());
    }

    @Override
    public void restartGateway() throws IOException {
        cluster.program(Part.GATEWAY).close();
        cluster.program(Part.GATEWAY).restartIfEnded();
    }

    @Override
    public void losePartition() throws IOException {
        cluster.program(Part.PUBLISHER).close();
        cluster.program(Part.REPLAY).close();
        Rig.delete(requireNonNull(cluster.ring().getParent()));
        cluster.program(Part.REPLAY).restartIfEnded();
        cluster.program(Part.PUBLISHER).restartIfEnded();
    }

    @Override
    public void close() {
        cluster.close();
    }
}
