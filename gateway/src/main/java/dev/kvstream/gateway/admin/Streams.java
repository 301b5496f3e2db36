package dev.kvstream.gateway.admin;

import dev.kvstream.api.internal.ReplayOutput;
import dev.kvstream.api.internal.ReplayOutputs;
import dev.kvstream.api.internal.ReplayOutputsRequest;
import dev.kvstream.api.internal.StreamDeleted;
import dev.kvstream.api.internal.StreamListRequest;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.StreamUpdate;
import dev.kvstream.api.v1.OutputStatus;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.gateway.Backend;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.Calls;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;

/** The stream table, the same for every protocol. The replay service adds how the streams' replay sockets stand. */
@Singleton
public final class Streams {
    private static final Duration STATUS_TIMEOUT = Duration.ofSeconds(2);

    private final Backend backend;

    Streams(Backend backend) {
        this.backend = backend;
    }

    public CompletableFuture<List<Stream>> list() {
        return Backend.from(
                        "publisher",
                        Calls.call(backend.publisher()::listStreams, StreamListRequest.getDefaultInstance()))
                .thenCompose(list -> withReplaySockets(list.getStreamsList()));
    }

    public CompletableFuture<Stream> get(String name) {
        return describe(Calls.call(backend.publisher()::getStream, named(name)));
    }

    public CompletableFuture<Stream> put(String name, StreamSettings settings) {
        StreamUpdate update = StreamUpdate.newBuilder()
                .setName(Names.checkStream(name))
                .setSettings(settings)
                .build();
        return describe(Calls.call(backend.publisher()::putStream, update));
    }

    public CompletableFuture<StreamDeleted> delete(String name) {
        return Backend.from("publisher", Calls.call(backend.publisher()::deleteStream, named(name)));
    }

    private static StreamName named(String name) {
        return StreamName.newBuilder().setName(Names.checkStream(name)).build();
    }

    private CompletableFuture<Stream> describe(CompletableFuture<Stream> call) {
        return Backend.from("publisher", call)
                .thenCompose(stream -> withReplaySockets(List.of(stream)))
                .thenApply(streams -> streams.get(0));
    }

    private CompletableFuture<List<Stream>> withReplaySockets(List<Stream> streams) {
        if (streams.stream().allMatch(stream -> stream.getSettings().getOutputsCount() == 0)) {
            return CompletableFuture.completedFuture(streams);
        }
        return Calls.call(backend.replay(STATUS_TIMEOUT)::listOutputs, ReplayOutputsRequest.getDefaultInstance())
                .exceptionally(down -> ReplayOutputs.getDefaultInstance())
                .thenApply(sockets -> {
                    Map<String, List<ReplayOutput>> byStream =
                            sockets.getOutputsList().stream().collect(Collectors.groupingBy(ReplayOutput::getStream));
                    return streams.stream()
                            .map(stream -> merge(stream, byStream.getOrDefault(stream.getName(), List.of())))
                            .toList();
                });
    }

    private static Stream merge(Stream stream, List<ReplayOutput> sockets) {
        Stream.Builder merged = stream.toBuilder();
        for (int i = 0; i < stream.getStatus().getOutputsCount(); i++) {
            if (!stream.getSettings().getOutputs(i).getReplayEndpoint().isEmpty()) {
                merged.getStatusBuilder().getOutputsBuilder(i).mergeFrom(statusOf(sockets, i));
            }
        }
        return merged.build();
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
