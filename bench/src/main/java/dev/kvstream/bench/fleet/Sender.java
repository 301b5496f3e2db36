package dev.kvstream.bench.fleet;

import dev.kvstream.bench.rig.Rig;
import java.io.IOException;
import java.nio.channels.FileChannel;
import java.util.ArrayList;
import java.util.List;

/** Sends a workload's batches to one indexer, with a socket for each engine. */
final class Sender implements AutoCloseable {
    private final Workload workload;
    private final Indexer indexer;
    private final List<EngineSocket> sockets = new ArrayList<>();

    Sender(Workload workload, Indexer indexer) {
        this.workload = workload;
        this.indexer = indexer;
    }

    /** Returns once the indexer has subscribed to every engine, so that it misses no batch. */
    void connect() throws IOException {
        for (int engine = 0; engine < workload.engines(); engine++) {
            sockets.add(new EngineSocket());
            indexer.follow(engine, sockets.get(engine).endpoint());
        }
        Rig.await(indexer.name() + " to subscribe", () -> sockets.stream().allMatch(EngineSocket::hasSubscriber));
    }

    /** Sends the batches from the first up to, but not including, the end. */
    void send(int first, int end) throws IOException {
        BatchFile batches = workload.batches();
        try (FileChannel file = FileChannel.open(batches.path())) {
            for (int batch = first; batch < end; batch++) {
                indexer.awaitRoom(batches, batch);
                sockets.get(batches.engine(batch)).send(file, batches.offset(batch), batches.offset(batch + 1));
            }
        }
    }

    @Override
    public void close() throws IOException {
        for (EngineSocket socket : sockets) {
            socket.close();
        }
    }
}
