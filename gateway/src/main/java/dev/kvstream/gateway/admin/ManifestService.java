package dev.kvstream.gateway.admin;

import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.gateway.index.PartitionIndexes;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.service.grpc.Calls;
import io.quarkus.runtime.StartupEvent;
import io.vertx.core.Vertx;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.concurrent.CompletableFuture;

/** Puts the manifest in history, and pushes it to every partition that is behind: at once, and then every so often. */
@Singleton
public final class ManifestService {
    private static final Duration PUSH_INTERVAL = Duration.ofSeconds(2);

    private final Backend backend;
    private final PartitionIndexes indexes;

    ManifestService(Backend backend, PartitionIndexes indexes) {
        this.backend = backend;
        this.indexes = indexes;
    }

    void start(@Observes StartupEvent event, Vertx vertx) {
        vertx.setPeriodic(PUSH_INTERVAL.toMillis(), timer -> {
            var unused = Calls.call(
                            backend.history(PUSH_INTERVAL)::getManifest, GetManifestRequest.getDefaultInstance())
                    .thenCompose(this::push);
        });
    }

    public CompletableFuture<Manifest> get(Caller caller) {
        return Backend.ask(backend.history()::getManifest, GetManifestRequest.getDefaultInstance())
                .thenApply(manifest -> Tenants.visible(caller.tenancy(), manifest));
    }

    public CompletableFuture<Manifest> put(Caller caller, PutManifestRequest request) {
        caller.requireAllScopes();
        return Backend.ask(backend.history()::putManifest, request).thenCompose(this::push);
    }

    /** It never fails: a partition that does not take the manifest now is given it later. */
    private CompletableFuture<Manifest> push(Manifest manifest) {
        List<Integer> behind = backend.partitions().stream()
                .filter(partition -> indexes.manifestUid(partition) != manifest.getUid())
                .toList();
        return Gathered.from(
                        behind,
                        partition -> Calls.call(backend.publisher(partition, PUSH_INTERVAL)::applyManifest, manifest))
                .handle((applied, failure) -> manifest);
    }
}
