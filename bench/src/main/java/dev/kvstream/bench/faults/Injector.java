package dev.kvstream.bench.faults;

import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Node;
import dev.kvstream.bench.rig.Part;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.StandardOpenOption;
import java.util.HashMap;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;

/** Does faults to a cluster, and undoes them. */
final class Injector {
    private final Cluster cluster;
    private final Network network;
    private final Disk disk;
    private final List<PartitionLoad> loads;
    private final Set<Node> paused = new HashSet<>();
    /** For each partition, the publisher that must stay dead, with its replay service, until the other has taken over. */
    private final Map<Integer, Node> keptDown = new HashMap<>();

    Injector(Cluster cluster, Network network, Disk disk, List<PartitionLoad> loads) {
        this.cluster = cluster;
        this.network = network;
        this.disk = disk;
        this.loads = loads;
    }

    void begin(Fault fault, Random random) throws IOException {
        Node owner = cluster.owner(fault.partition());
        Node target = targetOf(fault, owner);
        List<Node> pair = List.of(owner, owner.with(Part.REPLAY));
        PartitionLoad load = loads.get(fault.partition());
        Engine.Link live = new Engine.Link(fault.partition(), false);
        Engine.Link replay = new Engine.Link(fault.partition(), true);
        switch (fault.kind()) {
            case KILL -> cluster.program(target).close();
            case PAUSE -> {
                paused.add(target);
                cluster.program(target).signal("STOP");
            }
            case CUT_OFF -> network.cut(target);
            case FILL_DISK -> disk.fill();
            case DELETE_RING -> Files.deleteIfExists(cluster.ring(target));
            case DAMAGE_RING -> damageRing(target, random);
            case FAILOVER -> {
                keptDown.putIfAbsent(fault.partition(), owner);
                pair.forEach(node -> cluster.program(node).close());
            }
            case HANDOVER -> {
                keptDown.putIfAbsent(fault.partition(), owner);
                for (Node node : pair) {
                    cluster.program(node).signal("TERM");
                }
            }
            case SPLIT_BRAIN -> pair.forEach(node -> network.cut(node, Node.of(Part.HISTORY)));
            case ISOLATE_OWNER -> pair.forEach(network::cut);
            case RESTART_ENGINE -> load.publishers.engine.restart();
            case CUT_OFF_ENGINE -> {
                network.cut(live);
                network.cut(replay);
            }
            case SLOW_REPLAY -> {
                network.stall(replay);
                network.reset(live);
            }
            case RESTART_BEHIND_SLOW_REPLAY -> {
                network.stall(replay);
                load.publishers.engine.restart();
            }
        }
    }

    void undo() throws IOException {
        disk.free();
        network.mend();
        for (Node node : paused) {
            cluster.program(node).signal("CONT");
        }
        paused.clear();
    }

    /** Starts whatever has ended, as Kubernetes would, but for the owners whose nodes are dead. */
    void restartEnded() throws IOException {
        for (Node node : cluster.nodes()) {
            boolean inFolder = node.part().hasFolder();
            if (!inFolder || !keptDown.containsValue(node.with(Part.PUBLISHER))) {
                cluster.program(node).restartIfEnded();
            }
        }
    }

    /** Lets the dead owners start again. */
    void reviveOwners() throws IOException {
        keptDown.clear();
        restartEnded();
    }

    private static Node targetOf(Fault fault, Node owner) {
        return fault.part().hasFolder()
                ? new Node(fault.part(), fault.partition(), owner.second() != fault.ofStandby())
                : Node.of(fault.part());
    }

    /** Among the descriptors and payloads. Half the time the publisher then dies, and finds the damage as it starts. */
    private void damageRing(Node publisher, Random random) throws IOException {
        byte[] noise = new byte[4096];
        random.nextBytes(noise);
        try (FileChannel file = FileChannel.open(cluster.ring(publisher), StandardOpenOption.WRITE)) {
            file.write(ByteBuffer.wrap(noise), file.size() - noise.length - random.nextInt(9 << 17));
        } catch (NoSuchFileException deleted) {
            return;
        }
        if (random.nextBoolean()) {
            cluster.program(publisher).close();
        }
    }
}
