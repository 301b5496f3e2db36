package dev.kvstream.bench.sustained;

import com.google.common.collect.Lists;
import com.mongodb.WriteConcern;
import com.mongodb.client.MongoClient;
import com.mongodb.client.MongoClients;
import com.mongodb.client.MongoCollection;
import com.mongodb.client.model.Filters;
import dev.kvstream.bench.rig.Pipeline;
import dev.kvstream.bench.rig.ProcessGroup;
import dev.kvstream.bench.rig.Program;
import dev.kvstream.bench.rig.StoreServers;
import dev.kvstream.testkit.FreePorts;
import java.io.IOException;
import java.nio.file.Path;
import java.time.Instant;
import java.util.List;
import java.util.concurrent.ExecutionException;
import java.util.concurrent.ExecutorService;
import java.util.concurrent.Executors;
import java.util.concurrent.Future;
import java.util.concurrent.ScheduledExecutorService;
import java.util.concurrent.TimeUnit;
import java.util.concurrent.atomic.AtomicLong;
import org.bson.Document;
import org.bson.types.ObjectId;

/**
 * Journaled inserts of a document for each batch, with no index but that of {@code _id}. The server is one of its own,
 * with the same options as kvstream's, so that the two share no cache and no checkpoint.
 */
public final class MongoDestination implements Destination {
    private static final int CALLS_IN_FLIGHT = Pipeline.BATCHES_IN_FLIGHT / Pipeline.BATCHES_PER_CALL;

    private final List<List<LruTraffic.Batch>> calls;
    private final WriteBack writeBack;
    private final Program server;
    private final MongoClient client;
    private final MongoCollection<Document> collection;
    private final ExecutorService inserters = Executors.newFixedThreadPool(CALLS_IN_FLIGHT);
    private final ScheduledExecutorService sweeper = Executors.newSingleThreadScheduledExecutor();
    private final Future<?> sweeps;
    private final AtomicLong deleted = new AtomicLong();

    public MongoDestination(Path log, Path data, LruTraffic traffic) throws IOException {
        int port = FreePorts.next();
        this.calls = Lists.partition(traffic.inRunsOf(Pipeline.BATCHES_PER_CALL), Pipeline.BATCHES_PER_CALL);
        this.writeBack = new WriteBack(data);
        this.server = StoreServers.mongo(log, data, port);
        this.client = MongoClients.create("mongodb://127.0.0.1:" + port);
        client.getDatabase("peer").createCollection("batches");
        this.collection = client.getDatabase("peer")
                .getCollection("batches")
                .withWriteConcern(WriteConcern.MAJORITY.withJournal(true));
        long intervalMs = SustainedRate.SWEEP_INTERVAL.toMillis();
        this.sweeps =
                sweeper.scheduleWithFixedDelay(this::deleteExpired, intervalMs, intervalMs, TimeUnit.MILLISECONDS);
    }

    @Override
    public String name() {
        return "journaled insertMany";
    }

    @Override
    public ProcessGroup processes() {
        return new ProcessGroup(List.of(server.pid()));
    }

    @Override
    public WriteBack writeBack() {
        return writeBack;
    }

    @Override
    public void publishCycle() throws Exception {
        Pipeline.run(
                calls.size(),
                CALLS_IN_FLIGHT,
                index -> inserters.submit(() -> collection.insertMany(calls.get(index).stream()
                        .map(batch -> new Document("payload", batch.payload()))
                        .toList())));
    }

    /** Throws if a sweep has failed, since no further one runs after that. */
    @Override
    public long expired() throws ExecutionException, InterruptedException {
        if (sweeps.isDone()) {
            sweeps.get();
        }
        return deleted.get();
    }

    @Override
    public void close() {
        sweeper.shutdownNow();
        inserters.shutdownNow();
        client.close();
        server.close();
    }

    /** An id starts with the second in which it was made. Small steps keep the count of deleted documents current. */
    private void deleteExpired() {
        long cutoff = Instant.now().minus(SustainedRate.TIME_TO_LIVE).getEpochSecond();
        Document oldest = collection.find().sort(new Document("_id", 1)).first();
        long second = oldest == null ? cutoff : oldest.getObjectId("_id").getTimestamp();
        while (++second <= cutoff) {
            ObjectId end = new ObjectId("%08x%016x".formatted(second, 0));
            deleted.addAndGet(collection.deleteMany(Filters.lt("_id", end)).getDeletedCount());
        }
    }
}
