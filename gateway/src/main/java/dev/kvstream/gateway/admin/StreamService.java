package dev.kvstream.gateway.admin;

import dev.kvstream.api.internal.ReplayOutput;
import dev.kvstream.api.internal.ReplayOutputs;
import dev.kvstream.api.internal.ReplayOutputsRequest;
import dev.kvstream.api.internal.SettingsPatch;
import dev.kvstream.api.internal.StreamDeleted;
import dev.kvstream.api.internal.StreamListRequest;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.StreamPatch;
import dev.kvstream.api.internal.StreamSummary;
import dev.kvstream.api.internal.StreamUpdate;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.ListStreamsResponse;
import dev.kvstream.api.v1.Output;
import dev.kvstream.api.v1.OutputStatus;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.gateway.backend.Placements;
import dev.kvstream.gateway.backend.WriteCalls;
import dev.kvstream.gateway.index.PartitionIndexes;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.log.state.StreamOutput;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.grpc.Calls;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.Comparator;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;

/** Manages streams for every transport. A stream's status also has the state of its replay and push sockets, and what the index holds. */
@Singleton
public final class StreamService {
    private static final Duration STATUS_TIMEOUT = Duration.ofSeconds(3);

    private static final Duration TABLE_WAIT = Duration.ofMillis(500);
    private static final int MAX_TAGS = 64;

    private final Backend backend;
    private final Placements placements;
    private final PartitionIndexes indexes;
    private final TenantChangeCheck tenantCheck;

    StreamService(Backend backend, Placements placements, PartitionIndexes indexes) {
        this.backend = backend;
        this.placements = placements;
        this.indexes = indexes;
        this.tenantCheck = new TenantChangeCheck(backend);
    }

    public CompletableFuture<ListStreamsResponse> list(Tenancy tenancy) {
        return Gathered.from(
                        backend.partitions(),
                        partition -> Backend.from(
                                        "publisher",
                                        Calls.call(
                                                backend.publisher(partition, STATUS_TIMEOUT)::listStreams,
                                                StreamListRequest.getDefaultInstance()))
                                .thenCompose(list -> complete(
                                        partition,
                                        list.getStreamsList().stream()
                                                .filter(stream -> Tenants.admits(
                                                        tenancy,
                                                        stream.getSettings().getCollection()))
                                                .toList())))
                .thenApply(all -> ListStreamsResponse.newBuilder()
                        .addAllUnavailablePartitions(all.unavailable())
                        .addAllStreams(all.answers().values().stream()
                                .flatMap(List::stream)
                                .sorted(Comparator.comparing(Stream::getName))
                                .toList())
                        .build());
    }

    public CompletableFuture<Stream> get(Caller caller, String name, List<String> ifMatch) {
        StreamName named = named(caller, name, ifMatch);
        return placements
                .locate(name)
                .thenCompose(partition -> describe(
                        partition,
                        Backend.from("publisher", Calls.call(backend.publisher(partition)::getStream, named))));
    }

    public CompletableFuture<Stream> put(Caller caller, String name, StreamSettings settings, List<String> ifMatch) {
        StreamUpdate update = StreamUpdate.newBuilder()
                .setName(Names.checkStream(name))
                .setSettings(settings)
                .setTenancy(caller.tenancy())
                .addAllIfMatch(bounded(ifMatch))
                .build();
        return placements
                .claim(name)
                .thenCompose(partition -> tenantCheck.beforeUpdate(partition, name, caller.tenancy()))
                .thenCompose(partition -> describe(
                        partition,
                        WriteCalls.to("publisher", Calls.call(backend.publisher(partition)::putStream, update))));
    }

    /** The publisher merges the patch, so that concurrent patches of different fields all hold. */
    public CompletableFuture<Stream> patch(Caller caller, String name, SettingsPatch patch, List<String> ifMatch) {
        StreamPatch request = StreamPatch.newBuilder()
                .setName(Names.checkStream(name))
                .setPatch(patch)
                .setTenancy(caller.tenancy())
                .addAllIfMatch(bounded(ifMatch))
                .build();
        return placements
                .locate(name)
                .thenCompose(partition -> tenantCheck.beforeUpdate(partition, name, caller.tenancy()))
                .thenCompose(partition -> describe(
                        partition,
                        WriteCalls.to("publisher", Calls.call(backend.publisher(partition)::patchStream, request))));
    }

    public CompletableFuture<StreamDeleted> delete(Caller caller, String name, List<String> ifMatch) {
        StreamName named = named(caller, name, ifMatch);
        return placements
                .locate(name)
                .thenCompose(partition -> tenantCheck.beforeDeletion(partition, name, caller.tenancy()))
                .thenCompose(partition ->
                        WriteCalls.to("publisher", Calls.call(backend.publisher(partition)::deleteStream, named)));
    }

    private static StreamName named(Caller caller, String name, List<String> ifMatch) {
        return StreamName.newBuilder()
                .setName(Names.checkStream(name))
                .setTenancy(caller.tenancy())
                .addAllIfMatch(bounded(ifMatch))
                .build();
    }

    private static List<String> bounded(List<String> ifMatch) {
        if (ifMatch.size() > MAX_TAGS) {
            throw new MalformedException("If-Match: there are more tags than the limit of " + MAX_TAGS);
        }
        ifMatch.forEach(tag -> Names.checkLength("If-Match", tag));
        return ifMatch;
    }

    private CompletableFuture<Stream> describe(int partition, CompletableFuture<Stream> call) {
        return call.thenCompose(
                        stream -> awaitTable(stream).thenCompose(caughtUp -> complete(partition, List.of(stream))))
                .thenApply(streams -> streams.get(0));
    }

    /** Gives the gateway's table a moment to get the stream's last batch, so that the status has the caller's own writes. */
    private CompletableFuture<Boolean> awaitTable(Stream stream) {
        int partition = stream.getPartition();
        if (stream.getStatus().getBatches() == 0
                || indexes.summaryOf(partition, stream.getName()).getNextSequence()
                        >= stream.getStatus().getNextSequence()) {
            return CompletableFuture.completedFuture(true);
        }
        return backend.head(partition, TABLE_WAIT)
                .thenCompose(head -> indexes.await(partition, head.getSeqno(), TABLE_WAIT))
                .exceptionally(down -> false);
    }

    private CompletableFuture<List<Stream>> complete(int partition, List<Stream> streams) {
        CompletableFuture<ReplayOutputs> sockets =
                streams.stream().allMatch(stream -> stream.getSettings().getOutputsCount() == 0)
                        ? CompletableFuture.completedFuture(ReplayOutputs.getDefaultInstance())
                        : Calls.call(
                                        backend.replay(partition, STATUS_TIMEOUT)::listOutputs,
                                        ReplayOutputsRequest.getDefaultInstance())
                                .exceptionally(down -> ReplayOutputs.getDefaultInstance());
        return sockets.thenApply(all -> {
            Map<String, List<ReplayOutput>> byStream =
                    all.getOutputsList().stream().collect(Collectors.groupingBy(ReplayOutput::getStream));
            return streams.stream()
                    .map(stream -> merge(stream, byStream.getOrDefault(stream.getName(), List.of())))
                    .toList();
        });
    }

    private Stream merge(Stream stream, List<ReplayOutput> sockets) {
        Stream.Builder merged = stream.toBuilder();
        StreamSummary summary = summaryOf(stream);
        merged.getStatusBuilder()
                .putAllBlocks(summary.getBlocksMap())
                .setIncomplete(summary.getIncomplete())
                .setWithheldBlocks(summary.getWithheldBlocks())
                .setStale(stream.getStatus().getStale() || summary.getStale());
        for (int i = 0; i < stream.getStatus().getOutputsCount(); i++) {
            Output output = stream.getSettings().getOutputs(i);
            if (!output.getReplayEndpoint().isEmpty() || StreamOutput.pushes(output)) {
                merged.getStatusBuilder().getOutputsBuilder(i).mergeFrom(statusOf(sockets, i));
            }
        }
        return merged.build();
    }

    /** A table that is behind may still have the figures of another scope's stream of that name, which are not given. */
    private StreamSummary summaryOf(Stream stream) {
        StreamSummary summary = indexes.summaryOf(stream.getPartition(), stream.getName());
        String scope = Tenants.scopeOf(stream.getSettings().getCollection());
        return Tenants.scopeOf(summary.getCollection()).equals(scope) ? summary : StreamSummary.getDefaultInstance();
    }

    private static OutputStatus statusOf(List<ReplayOutput> sockets, int index) {
        return sockets.stream()
                .filter(socket -> socket.getIndex() == index)
                .map(ReplayOutput::getStatus)
                .findFirst()
                .orElse(OutputStatus.newBuilder()
                        .setError("the replay service does not answer")
                        .build());
    }
}
