package dev.kvstream.bench.faults;

import com.fasterxml.jackson.databind.JsonNode;
import com.google.common.collect.Maps;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.ClusterOptions;
import dev.kvstream.bench.rig.Node;
import dev.kvstream.bench.rig.Part;
import dev.kvstream.bench.rig.Polling;
import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.DoubleSummaryStatistics;
import java.util.EnumMap;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Random;
import java.util.Set;
import java.util.concurrent.TimeUnit;
import java.util.stream.IntStream;
import java.util.stream.Stream;
import org.awaitility.core.ConditionTimeoutException;

/** A cluster with standbys and small rings, under publishers, consumers and routers of every kind, to which faults are done. */
final class Campaign implements AutoCloseable {
    private static final int SHOWN_VIOLATIONS = 30;

    final Cluster cluster;

    private final Path logs = Rig.newFolder("campaign");
    private final List<PartitionLoad> loads = new ArrayList<>();
    private final Consumers consumers;
    private final Injector injector;
    private final List<String> violations = new ArrayList<>();
    /** For the faults that were done alone: the seconds until events flowed to every consumer again. */
    private final Map<Fault.Kind, DoubleSummaryStatistics> recoveries = new EnumMap<>(Fault.Kind.class);

    Campaign(boolean nativeImages, int partitions, boolean fillsDisk, long pauseMs, boolean keyed) throws IOException {
        System.out.println("The logs are in " + logs);
        Network network = new Network();
        Disk disk = new Disk(logs, fillsDisk);
        this.cluster = new Cluster(
                logs,
                disk.folder,
                ClusterOptions.of(nativeImages)
                        .withStandbys(partitions)
                        .with(Map.of(
                                "KVSTREAM_PUBLISHER_RING_SIZE", "1M", "KVSTREAM_PUBLISHER_CHECKPOINT_INTERVAL", "1s")),
                network);
        for (int partition = 0; partition < partitions; partition++) {
            loads.add(new PartitionLoad(cluster, network, partition, pauseMs, keyed));
        }
        cluster.awaitIdle();
        loads.forEach(load -> load.publishers.start());
        this.consumers = new Consumers(cluster, loads);
        loads.forEach(load -> load.router.start(consumers.clients));
        this.injector = new Injector(cluster, network, disk, loads);
    }

    /** Does the faults at once, undoes them, and waits until events flow and every engine has been verified. */
    void suffer(List<Fault> faults, Random random) throws IOException {
        for (Fault fault : faults) {
            if (fault.replacesOwner()) {
                awaitStandby(fault.partition());
            }
        }
        long millis = faults.stream().mapToLong(Fault::millis).max().orElse(0);
        Fault first = faults.get(0);
        boolean lonePlannedStop = faults.size() == 1 && first.kind() == Fault.Kind.HANDOVER;
        String epoch = lonePlannedStop ? epochOf(first.partition()) : "";
        List<Long> gapsBefore = sourceGaps();
        long startNanos = System.nanoTime();
        for (Fault fault : faults) {
            expect(fault, faults.size() > 1, startNanos + TimeUnit.MILLISECONDS.toNanos(millis));
            injector.begin(fault, random);
        }
        Rig.pause(millis);
        injector.undo();
        awaitFlow();
        if (faults.size() == 1 && millis == 0) {
            recoveries
                    .computeIfAbsent(first.kind(), kind -> new DoubleSummaryStatistics())
                    .accept(Polling.secondsSince(startNanos));
        }
        if (lonePlannedStop && !epoch.equals(epochOf(first.partition()))) {
            violations.add("a planned stop of partition " + first.partition() + " began a new epoch");
        }
        checkSourceGaps(faults, gapsBefore);
        injector.reviveOwners();
    }

    /** Waits until every consumer has a newer event of each of its streams, and no engine is unverified. */
    void awaitFlow() {
        List<Map<String, Long>> fresh =
                loads.stream().map(load -> load.publishers.next()).toList();
        List<String> stuck = new ArrayList<>();
        try {
            Rig.await("events to flow again", () -> {
                injector.restartEnded();
                stuck.clear();
                loads.forEach(load -> stuck.addAll(load.behind(fresh.get(load.names.partition()))));
                for (PartitionLoad load : loads) {
                    if (stuck.isEmpty() && load.router.isUnverified()) {
                        stuck.add("the verification of engine " + load.names.partition());
                    }
                }
                return stuck.isEmpty() || !defects().isEmpty();
            });
        } catch (ConditionTimeoutException e) {
            throw new IllegalStateException(
                    "Stuck: " + stuck + ". The last failures: "
                            + clients().map(Clients::lastFailures).toList(),
                    e);
        }
        Rig.require(defects().isEmpty(), defects().toString());
    }

    /** Ends the publishing, prints what the checkers find, and returns whether that is nothing, and they find what is planted. */
    boolean judge() throws IOException {
        awaitFlow();
        long firstStored = loads.get(0).firstStoredSeqno();
        Rig.await(
                "the ring to drop the record whose loss will be planted",
                () -> publisherStats(0).path("ring_floor_seqno").asLong() > firstStored);
        loads.forEach(load -> load.publishers.clients.finish());
        for (PartitionLoad load : loads) {
            judge(load);
        }
        recoveries.forEach((kind, seconds) -> System.out.printf(
                Locale.ROOT,
                "After each of %d lone %s faults, events flowed again in %.1f s on average, and at most %.1f s%n",
                seconds.getCount(),
                kind.name().toLowerCase(Locale.ROOT),
                seconds.getAverage(),
                seconds.getMax()));
        System.out.println(consumers.fromRings() + " of the ring readers' records came from the rings themselves");
        Rig.require(consumers.fromRings() > 0, "no ring was ever read");
        System.out.println(violations.size() + " violations");
        violations.stream().limit(SHOWN_VIOLATIONS).forEach(System.out::println);
        return violations.isEmpty() && findsWhatIsPlanted(loads.get(0));
    }

    /** How many wrong answers the routers have had so far. */
    int wrongAnswers() {
        return loads.stream()
                .mapToInt(load -> load.router.checker.violations().size())
                .sum();
    }

    @Override
    public void close() {
        consumers.close();
        loads.forEach(PartitionLoad::close);
        cluster.close();
    }

    private void judge(PartitionLoad load) throws IOException {
        Map<String, Long> last = Maps.transformValues(load.publishers.next(), next -> next - 1);
        Rig.await("the consumers to finish", () -> load.behind(last).isEmpty());
        Transcript whole = load.readWholeLog();
        List<Transcript> all =
                Stream.concat(load.transcripts.stream(), Stream.of(whole)).toList();
        System.out.printf(
                "Partition %d, in term %s: %d events were acknowledged, the engine sent %d, and its router had %s%n",
                load.names.partition(),
                publisherStats(load.names.partition()).path("term"),
                load.publishers.acknowledged().size(),
                load.publishers.next().get(Publishers.ENGINE),
                load.router.checker.counts());
        all.forEach(transcript -> System.out.println(transcript.name + " got " + transcript.counts()));
        violations.addAll(load.violations(all, whole));
        violations.addAll(load.router.checker.violations());
        if (!load.router.checker.counts().keySet().containsAll(Set.of("matches compared", "snapshots compared"))) {
            violations.add("every answer about engine " + load.names.partition() + " was flagged");
        }
    }

    /** A restart of the engine ends any doubt, which would otherwise excuse the wrong match. */
    private boolean findsWhatIsPlanted(PartitionLoad load) throws IOException {
        load.allow(Set.of("source_restart"));
        if (!load.router.isTrusted()) {
            load.publishers.engine.restart();
            Rig.await("the engine to be trusted", load.router::isTrusted);
        }
        List<String> wrong = load.router.plantWrongMatch();
        System.out.println("After a planted wrong match, the checker finds " + wrong);
        List<String> lost = load.plantLoss();
        System.out.println("After a planted loss, the checker finds " + lost);
        return wrong.size() == 2 && !lost.isEmpty();
    }

    private void expect(Fault fault, boolean withOthers, long endNanos) {
        boolean ofOnePartition =
                fault.kind() != Fault.Kind.FILL_DISK && fault.part().hasFolder();
        for (PartitionLoad load : ofOnePartition ? List.of(loads.get(fault.partition())) : loads) {
            load.allow(fault.allows());
            if (fault.kind() == Fault.Kind.HANDOVER && withOthers) {
                load.allow(Set.of("ring_lost", Seen.Notice.JUMP));
            } else if (fault.kind() == Fault.Kind.CUT_OFF_ENGINE) {
                load.router.checker.noteCutOffUntil(endNanos);
            }
        }
    }

    /** An engine that keeps running has every batch in its buffer, so none of them may end in a gap. */
    private void checkSourceGaps(List<Fault> faults, List<Long> before) {
        List<Long> after = sourceGaps();
        for (int partition : IntStream.range(0, loads.size()).toArray()) {
            boolean restarted = faults.stream()
                    .anyMatch(fault ->
                            fault.partition() == partition && fault.allows().contains("source"));
            if (after.get(partition) > before.get(partition) && !restarted) {
                violations.add("engine " + partition + " has a gap after " + faults);
            }
        }
    }

    private List<Long> sourceGaps() {
        return loads.stream()
                .map(load -> load.transcripts.get(0).counts().getOrDefault("source", 0L))
                .toList();
    }

    private void awaitStandby(int partition) {
        Rig.await("the standby of partition " + partition, () -> {
            injector.restartEnded();
            Node owner = cluster.owner(partition);
            return cluster.isServing(new Node(Part.PUBLISHER, partition, !owner.second()))
                    && publisherStats(partition).path("standby_ready").asBoolean();
        });
    }

    private String epochOf(int partition) throws IOException {
        return publisherStats(partition).path("epoch").asText();
    }

    private JsonNode publisherStats(int partition) throws IOException {
        return cluster.http().json("GET", "/api/v1/stats", "").at("/partitions/" + partition + "/publisher");
    }

    private Stream<Clients> clients() {
        return Stream.concat(loads.stream().map(load -> load.publishers.clients), Stream.of(consumers.clients));
    }

    private List<String> defects() {
        return clients().flatMap(each -> each.defects().stream()).toList();
    }
}
