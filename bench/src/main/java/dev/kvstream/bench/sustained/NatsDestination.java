package dev.kvstream.bench.sustained;

import dev.kvstream.bench.rig.NatsServer;
import dev.kvstream.bench.rig.Pipeline;
import dev.kvstream.bench.rig.ProcessGroup;
import io.nats.client.JetStream;
import io.nats.client.JetStreamApiException;
import io.nats.client.api.StorageType;
import io.nats.client.api.StreamConfiguration;
import java.io.IOException;
import java.nio.file.Path;
import java.util.List;

/** One JetStream stream on file storage, with a subject for each engine and a message for each batch. */
public final class NatsDestination implements Destination {
    private static final String STREAM = "batches";

    private final List<LruTraffic.Batch> cycle;
    private final WriteBack writeBack;
    private final NatsServer server;

    /** The batches are sent in the same order as kvstream gets them with that many in a request. */
    public NatsDestination(Path log, Path data, LruTraffic traffic, int perRequest)
            throws IOException, InterruptedException, JetStreamApiException {
        this.cycle = traffic.inRunsOf(perRequest);
        this.writeBack = new WriteBack(data);
        this.server = new NatsServer(log, data);
        server.connection()
                .jetStreamManagement()
                .addStream(StreamConfiguration.builder()
                        .name(STREAM)
                        .subjects(cycle.stream()
                                .map(LruTraffic.Batch::stream)
                                .distinct()
                                .toList())
                        .storageType(StorageType.File)
                        .maxAge(SustainedRate.TIME_TO_LIVE)
                        .build());
    }

    @Override
    public String name() {
        return NatsServer.NAME;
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
        JetStream stream = server.connection().jetStream();
        Pipeline.run(
                cycle.size(),
                Pipeline.BATCHES_IN_FLIGHT,
                index -> stream.publishAsync(
                        cycle.get(index).stream(), cycle.get(index).payload()));
    }

    @Override
    public long expired() throws IOException, JetStreamApiException {
        return server.connection()
                        .jetStreamManagement()
                        .getStreamInfo(STREAM)
                        .getStreamState()
                        .getFirstSequence()
                - 1;
    }

    @Override
    public void close() {
        server.close();
    }
}
