package dev.kvstream.bench.faults;

import com.google.common.collect.Maps;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.model.Filters;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.ClusterOptions;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.ByteBuffer;
import java.nio.channels.FileChannel;
import java.nio.file.Files;
import java.nio.file.NoSuchFileException;
import java.nio.file.Path;
import java.nio.file.StandardOpenOption;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.TreeMap;
import java.util.function.Supplier;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.awaitility.core.ConditionTimeoutException;

/** A cluster with a small ring, under publishers and consumers of every kind, to which faults are done. */
final class Campaign implements AutoCloseable {
    private static final int SHOWN_VIOLATIONS = 30;

    final Cluster cluster;

    private final Path logs = Rig.newFolder("campaign");
    private final Network network = new Network();
    private final Disk disk;
    private final Publishers publishers;
    private final Consumers consumers;
    private final Set<String> allowedReasons = new HashSet<>();

    Campaign(boolean nativeImages, boolean fillsDisk, long pauseMs, boolean keyed) throws IOException {
        System.out.println("The logs are in " + logs);
        this.disk = new Disk(logs, fillsDisk);
        this.cluster = new Cluster(
                logs,
                disk.folder,
                ClusterOptions.of(nativeImages)
                        .with(Map.of(
                                "KVSTREAM_PUBLISHER_RING_SIZE", "1M", "KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL", "1s")),
                network);
        this.publishers = new Publishers(cluster, network, pauseMs, keyed);
        this.consumers = new Consumers(cluster);
    }

    /** Does the faults at once, undoes them, and starts whatever has ended, as Kubernetes would. */
    void suffer(List<Fault> faults, Random random) throws IOException {
        for (Fault fault : faults) {
            allowedReasons.addAll(fault.allows());
            begin(fault, random);
        }
        Rig.pause(faults.stream().mapToLong(Fault::millis).max().orElse(0));
        disk.free();
        network.mend();
        for (Fault fault : faults) {
            cluster.program(fault.part()).signal("CONT");
        }
        awaitFlow();
    }

    /** Waits until every consumer has an event of each of its streams that was published after this call. */
    void awaitFlow() {
        Map<String, Long> fresh = publishers.next();
        Supplier<List<String>> stuck = () -> consumers.transcripts.stream()
                .filter(transcript -> !transcript.hasReached(fresh))
                .map(transcript -> transcript.name)
                .toList();
        try {
            Rig.await("events to flow again", () -> {
                for (Part part : Part.values()) {
                    cluster.program(part).restartIfEnded();
                }
                return stuck.get().isEmpty() || !defects().isEmpty();
            });
        } catch (ConditionTimeoutException e) {
            throw new IllegalStateException(
                    "Stuck: " + stuck.get() + ". The last failures: " + publishers.clients.lastFailures()
                            + consumers.clients.lastFailures(),
                    e);
        }
        Rig.require(defects().isEmpty(), defects().toString());
    }

    /** Ends the publishing, prints what the checker finds, and returns whether that is nothing, and it does find a planted loss. */
    boolean judge() throws IOException {
        awaitFlow();
        publishers.clients.finish();
        Map<String, Long> last = Maps.transformValues(publishers.next(), next -> next - 1);
        Rig.await(
                "the consumers to finish",
                () -> consumers.transcripts.stream().allMatch(transcript -> transcript.hasReached(last)));

        Transcript whole = consumers.readWholeLog();
        List<Transcript> all =
                Stream.concat(consumers.transcripts.stream(), Stream.of(whole)).toList();
        System.out.println(publishers.acknowledged().size() + " events were acknowledged, and the engine sent "
                + publishers.next().get(Publishers.ENGINE));
        all.forEach(transcript -> System.out.println(transcript.name + " got "
                + transcript.entries().stream()
                        .collect(Collectors.groupingBy(
                                seen -> seen instanceof Seen.Notice notice ? notice.reason() : "events",
                                TreeMap::new,
                                Collectors.counting()))));
        System.out.println(consumers.ring.fromRing() + " of the ring reader's records came from the ring itself");
        Rig.require(consumers.ring.fromRing() > 0, "the ring was never read");
        List<String> violations = violations(all, whole);
        System.out.println(violations.size() + " violations");
        violations.stream().limit(SHOWN_VIOLATIONS).forEach(System.out::println);
        return violations.isEmpty() && findsPlantedLoss();
    }

    @Override
    public void close() {
        consumers.close();
        publishers.close();
        cluster.close();
    }

    /** Deletes the segment of the oldest stored event behind history's back. The ring has long since dropped it. */
    private boolean findsPlantedLoss() throws IOException {
        try (MongoClient mongo = MongoClients.create(cluster.mongoUri())) {
            long sequence = publishers.acknowledged().stream()
                    .filter(event -> event.stream().equals(Publishers.STORED))
                    .findFirst()
                    .orElseThrow()
                    .sequence();
            mongo.getDatabase("kvstream")
                    .getCollection("segments")
                    .deleteMany(Filters.elemMatch(
                            "parts",
                            Filters.and(
                                    Filters.eq("stream", Publishers.STORED),
                                    Filters.gte("negated_sequence", -sequence))));
        }
        Transcript whole = consumers.readWholeLog();
        List<String> found = violations(List.of(whole), whole);
        System.out.println("After a planted loss, the checker finds " + found);
        return !found.isEmpty();
    }

    private List<String> violations(List<Transcript> transcripts, Transcript whole) {
        Checker wholeLog = new Checker(whole, allowedReasons);
        return transcripts.stream()
                .flatMap(transcript -> new Checker(transcript, allowedReasons)
                        .violations(publishers.acknowledged(), wholeLog).stream())
                .toList();
    }

    private List<String> defects() {
        return Stream.concat(publishers.clients.defects().stream(), consumers.clients.defects().stream())
                .toList();
    }

    private void begin(Fault fault, Random random) throws IOException {
        switch (fault.kind()) {
            case KILL -> cluster.program(fault.part()).close();
            case PAUSE -> cluster.program(fault.part()).signal("STOP");
            case CUT_OFF -> network.cut(fault.part());
            case FILL_DISK -> disk.fill();
            case DELETE_RING -> Files.deleteIfExists(cluster.ring());
            case DAMAGE_RING -> damageRing(random);
            case RESTART_ENGINE -> publishers.restartEngine();
        }
    }

    /** Among the descriptors and payloads. Half the time the publisher then dies, and finds the damage as it starts. */
    private void damageRing(Random random) throws IOException {
        byte[] noise = new byte[4096];
        random.nextBytes(noise);
        try (FileChannel file = FileChannel.open(cluster.ring(), StandardOpenOption.WRITE)) {
            file.write(ByteBuffer.wrap(noise), file.size() - noise.length - random.nextInt(9 << 17));
        } catch (NoSuchFileException deleted) {
            return;
        }
        if (random.nextBoolean()) {
            cluster.program(Part.PUBLISHER).close();
        }
    }
}
