package dev.kvstream.gateway.admin;

import dev.kvstream.api.internal.StreamChange;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.grpc.Calls;
import java.time.Duration;
import java.util.concurrent.CompletableFuture;

/**
 * Asks history whether a limited token's change of a stream would reach another scope's records, or its streams in other
 * partitions. Each method's result is the partition that it was given, once the change is known to be allowed.
 */
final class TenantChangeCheck {
    private static final Duration HISTORY_WAIT = Duration.ofSeconds(2);

    private final Backend backend;

    TenantChangeCheck(Backend backend) {
        this.backend = backend;
    }

    /** The publisher is asked first, so that another scope's stream is refused as one that does not exist. */
    CompletableFuture<Integer> beforeDeletion(int partition, String name, Tenancy tenancy) {
        return Tenants.takesAll(tenancy)
                ? CompletableFuture.completedFuture(partition)
                : get(partition, name, tenancy).thenCompose(stream -> askHistory(partition, name, tenancy, true));
    }

    /** Only a stream whose source is spread passes its settings on to other partitions. */
    CompletableFuture<Integer> beforeUpdate(int partition, String name, Tenancy tenancy) {
        if (Tenants.takesAll(tenancy)) {
            return CompletableFuture.completedFuture(partition);
        }
        return get(partition, name, tenancy)
                .thenApply(stream -> stream.getSettings().getSource().getSpread())
                .exceptionallyCompose(failure -> Failures.codeOf(failure) == ErrorCode.NOT_FOUND
                        ? CompletableFuture.completedFuture(false)
                        : CompletableFuture.failedFuture(failure))
                .thenCompose(spread -> spread
                        ? askHistory(partition, name, tenancy, false)
                        : CompletableFuture.completedFuture(partition));
    }

    private CompletableFuture<Stream> get(int partition, String name, Tenancy tenancy) {
        StreamName named =
                StreamName.newBuilder().setName(name).setTenancy(tenancy).build();
        return Backend.from("publisher", Calls.call(backend.publisher(partition)::getStream, named));
    }

    private CompletableFuture<Integer> askHistory(int partition, String name, Tenancy tenancy, boolean deletes) {
        StreamChange change = StreamChange.newBuilder()
                .setStream(name)
                .setTenancy(tenancy)
                .setDeletes(deletes)
                .build();
        return backend.awaitArchived(partition)
                .thenCompose(archived ->
                        Futures.retry(HISTORY_WAIT, () -> Backend.ask(backend.history()::checkStreamChange, change)))
                .thenApply(allowed -> partition);
    }
}
