package dev.kvstream.bench.speed;

import com.mongodb.WriteConcern;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.bench.rig.Cluster;
import dev.kvstream.bench.rig.Rig;
import java.util.List;
import java.util.stream.IntStream;
import org.bson.Document;

/** Publishes that are acknowledged as stored, beside bare inserts of as many at a time into the same MongoDB. */
final class StoredPublish {
    private static final int BATCHES = 30 * GrpcLoad.IN_FLIGHT;

    private StoredPublish() {}

    static void measure(Run run) throws Exception {
        Cluster cluster = run.cluster();
        double ours = Figures.steady(() -> {
            cluster.awaitIdle();
            return new GrpcLoad(cluster).publish(List.of("stored"), BATCHES, GrpcLoad.MANY, Ack.ACK_STORED);
        });
        cluster.awaitIdle();
        try (MongoClient mongo = MongoClients.create(cluster.mongoUri())) {
            mongo.getDatabase("admin").runCommand(new Document("fsync", 1));
            Document sizes = mongo.getDatabase("kvstream").runCommand(new Document("collStats", "eventhistory"));
            long batches = mongo.getDatabase("kvstream")
                    .getCollection("eventhistory")
                    .countDocuments(new Document("channel", "stored").append("count", Batches.EVENTS));
            Rig.require(
                    batches
                            == cluster.http()
                                    .json("GET", "/api/v1/streams/stored", "")
                                    .at("/status/batches")
                                    .asLong(),
                    "history has " + batches + " batches");

            MongoCollection<Document> bare = mongo.getDatabase("peer")
                    .getCollection("batches")
                    .withWriteConcern(WriteConcern.MAJORITY.withJournal(true));
            Figures.print(
                    "Durable ingest, acknowledged as stored",
                    "batches/s",
                    ours,
                    "journaled insertMany",
                    Figures.steady(() -> Figures.perSecond(BATCHES, () -> insert(bare))));
            Figures.print("An event on the wire", "bytes", (double) Batches.payload(0).length / Batches.EVENTS);
            Figures.print(
                    "An event on MongoDB's disk, with indexes",
                    "bytes",
                    sizes.get("totalSize", Number.class).doubleValue()
                            / sizes.get("count", Number.class).doubleValue()
                            / Batches.EVENTS);
        }
    }

    private static void insert(MongoCollection<Document> collection) {
        for (int first = 0; first < BATCHES; first += GrpcLoad.IN_FLIGHT) {
            collection.insertMany(IntStream.range(first, first + GrpcLoad.IN_FLIGHT)
                    .mapToObj(index -> new Document("payload", Batches.payload(index)))
                    .toList());
        }
    }
}
