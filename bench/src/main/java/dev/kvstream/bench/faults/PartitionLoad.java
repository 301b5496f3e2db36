package dev.kvstream.bench.faults;

import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.model.Filters;
import dev.kvstream.bench.rig.Cluster;
import java.io.IOException;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;

/** One partition's publishers and router, and the records that its consumers keep. */
final class PartitionLoad implements AutoCloseable {
    final StreamNames names;
    final Publishers publishers;
    final Router router;
    final List<Transcript> transcripts = new ArrayList<>();

    private final Cluster cluster;
    /** The notices that the faults so far account for. */
    private final Set<String> allowedReasons = new HashSet<>();

    PartitionLoad(Cluster cluster, Network network, int partition, long pauseMs, boolean keyed) throws IOException {
        this.cluster = cluster;
        this.names = StreamNames.create(cluster.http(), partition, Publishers.ALL);
        this.publishers = new Publishers(cluster, names, new Engine(partition, network), pauseMs, keyed);
        this.router = new Router(cluster.http(), names.of(Publishers.ENGINE), publishers.engine.history);
    }

    Transcript newTranscript(String consumer, Set<String> roles, Transcript.Promise promise) {
        Transcript transcript = new Transcript(consumer + " in " + names.partition(), roles, promise);
        transcripts.add(transcript);
        return transcript;
    }

    void allow(Set<String> reasons) {
        allowedReasons.addAll(reasons);
    }

    /** The consumers that have not been given these numbers. */
    List<String> behind(Map<String, Long> numbers) {
        return transcripts.stream()
                .filter(transcript -> !transcript.hasReached(numbers))
                .map(transcript -> transcript.name)
                .toList();
    }

    /** What a reader that starts now is given. */
    Transcript readWholeLog() throws IOException {
        Transcript whole =
                new Transcript("the whole log of " + names.partition(), Publishers.ALL, Transcript.Promise.ONCE);
        new PageReader(cluster, names.query()).read(partition -> whole);
        return whole;
    }

    List<String> violations(List<Transcript> checked, Transcript whole) {
        Checker wholeLog = new Checker(whole, allowedReasons);
        return checked.stream()
                .flatMap(transcript -> new Checker(transcript, allowedReasons)
                        .violations(publishers.acknowledged(), wholeLog).stream())
                .toList();
    }

    long firstStoredSeqno() {
        return transcripts.get(0).entries().stream()
                .filter(seen ->
                        seen instanceof Seen.Event event && event.stream().equals(Publishers.STORED))
                .mapToLong(seen -> ((Seen.Event) seen).position())
                .findFirst()
                .orElseThrow();
    }

    /** Deletes the segment of the oldest stored event behind history's back. The ring must have dropped it. */
    List<String> plantLoss() throws IOException {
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
                                    Filters.eq("stream", names.of(Publishers.STORED)),
                                    Filters.gte("negated_sequence", -sequence))));
        }
        Transcript whole = readWholeLog();
        return violations(List.of(whole), whole);
    }

    @Override
    public void close() {
        publishers.close();
    }
}
