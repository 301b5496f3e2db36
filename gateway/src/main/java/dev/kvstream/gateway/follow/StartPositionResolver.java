package dev.kvstream.gateway.follow;

import static java.util.Objects.requireNonNull;

import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.ResolveResponse;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.gateway.backend.Placements;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.grpc.Calls;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Map;
import java.util.concurrent.CompletableFuture;
import java.util.stream.Collectors;

/** Finds the partitions that a read concerns, and where it starts in each. */
@Singleton
final class StartPositionResolver {
    /** A partition that hangs must not hold up the others for long. */
    private static final Duration RESOLVE_TIMEOUT = Duration.ofSeconds(10);

    private final Backend backend;
    private final Placements placements;

    StartPositionResolver(Backend backend, Placements placements) {
        this.backend = backend;
        this.placements = placements;
    }

    /** The query's streams by partition. */
    CompletableFuture<Map<Integer, List<String>>> partitionsOf(Query query) {
        Cursor cursor = query.from.cursor();
        if (cursor == null) {
            return placements.group(query.streams());
        }
        cursor.within("from", backend.partitions().size());
        // While history cannot say where the streams are, they are where they were.
        return placements
                .group(query.streams())
                .exceptionally(down -> backend.partitions().stream()
                        .collect(Collectors.toMap(partition -> partition, partition -> List.of())));
    }

    CompletableFuture<ResolveResponse> resolve(Query query, StartPosition from, int partition, List<String> streams) {
        ResolveRequest request = from.in(partition)
                .addAllStreams(streams)
                .setTenancy(query.caller.tenancy())
                .build();
        return Backend.from("replay service", Calls.call(backend.replay(partition, RESOLVE_TIMEOUT)::resolve, request));
    }

    /** Resolves the start in every partition that answers. */
    CompletableFuture<Gathered<ResolveResponse>> resolve(Query query) {
        return partitionsOf(query)
                .thenCompose(groups -> Gathered.from(
                        groups.keySet(),
                        partition -> resolve(query, query.from, partition, requireNonNull(groups.get(partition)))));
    }

    /** A browser that is refused never tries again, so a cursor is accepted unchecked while its partition is down. */
    CompletableFuture<Gathered<ResolveResponse>> resolveOnTrust(Query query) {
        return partitionsOf(query)
                .thenCompose(groups -> Gathered.from(
                        groups.keySet(),
                        partition -> resolve(query, query.from, partition, requireNonNull(groups.get(partition)))
                                .exceptionallyCompose(failure ->
                                        query.from.in(partition).hasPosition() && Failures.isRetryable(failure)
                                                ? CompletableFuture.completedFuture(ResolveResponse.newBuilder()
                                                        .setAfter(query.from
                                                                .in(partition)
                                                                .getPosition())
                                                        .build())
                                                : CompletableFuture.failedFuture(failure))));
    }
}
