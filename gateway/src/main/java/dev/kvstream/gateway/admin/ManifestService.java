package dev.kvstream.gateway.admin;

import dev.kvstream.api.internal.ManifestChange;
import dev.kvstream.api.internal.ManifestChangeRequest;
import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.ListStreamsResponse;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.ManifestDrops;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.backend.Backend;
import dev.kvstream.gateway.backend.Gathered;
import dev.kvstream.gateway.backend.WriteCalls;
import dev.kvstream.gateway.index.PartitionIndexes;
import dev.kvstream.log.manifest.Manifests;
import dev.kvstream.log.manifest.Tenants;
import dev.kvstream.service.Futures;
import dev.kvstream.service.error.ErrorCode;
import dev.kvstream.service.error.RefusedException;
import dev.kvstream.service.grpc.Calls;
import io.quarkus.runtime.StartupEvent;
import io.vertx.core.Vertx;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.time.Duration;
import java.util.List;
import java.util.Set;
import java.util.concurrent.CompletableFuture;

/** Puts the manifest in history, and pushes it to every partition that is behind: at once, and then every so often. */
@Singleton
public final class ManifestService {
    private static final Duration PUSH_INTERVAL = Duration.ofSeconds(2);

    private final Backend backend;
    private final PartitionIndexes indexes;
    private final StreamService streams;

    ManifestService(Backend backend, PartitionIndexes indexes, StreamService streams) {
        this.streams = streams;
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

    /** Returns the new manifest, with what it drops. The streams are listed before the change, since it ends them. */
    public CompletableFuture<Manifest> put(Caller caller, PutManifestRequest request) {
        caller.requireAllScopes();
        return change(ManifestChangeRequest.newBuilder()
                        .setPut(request.toBuilder().setDryRun(true)))
                .thenCompose(preview -> listStreams(caller).thenCompose(listed -> {
                    CompletableFuture<ManifestChange> made =
                            request.getDryRun() ? CompletableFuture.completedFuture(preview) : commit(request, preview);
                    return made.thenApply(change -> describe(change, listed));
                }));
    }

    private CompletableFuture<ManifestChange> commit(PutManifestRequest request, ManifestChange preview) {
        ManifestChangeRequest.Builder next = ManifestChangeRequest.newBuilder().setPut(request);
        CompletableFuture<ManifestChange> stored = Manifests.restoresDefault(preview.getBefore(), preview.getAfter())
                ? requireAppliedEverywhere(preview.getBefore())
                        .thenCompose(applied ->
                                change(next.setAppliedUid(preview.getBefore().getUid())))
                : change(next);
        return stored.thenCompose(change -> push(change.getAfter()).thenApply(pushed -> change));
    }

    private CompletableFuture<ManifestChange> change(ManifestChangeRequest.Builder request) {
        return request.getPut().getDryRun()
                ? Backend.ask(backend.history()::changeManifest, request.build())
                : WriteCalls.toHistory(backend.history()::changeManifest, request.build());
    }

    /**
     * The default collection returns under its old uid, so a partition that missed the drop would see no change, and
     * would keep the streams. So every partition must have made the drop first, and history must have its records.
     */
    private CompletableFuture<Void> requireAppliedEverywhere(Manifest present) {
        return CompletableFuture.allOf(backend.partitions().stream()
                .map(partition -> hasApplied(partition, present).thenAccept(applied -> {
                    if (!applied) {
                        throw new RefusedException(
                                ErrorCode.UNAVAILABLE,
                                "Partition " + partition
                                        + " has not confirmed that it has dropped the default collection,"
                                        + " so that cannot be put back yet; try again");
                    }
                }))
                .toArray(CompletableFuture[]::new));
    }

    private CompletableFuture<Boolean> hasApplied(int partition, Manifest manifest) {
        return Futures.start(() -> Calls.call(backend.publisher(partition, PUSH_INTERVAL)::applyManifest, manifest))
                .thenCompose(applied -> Long.compareUnsigned(applied.getUid(), manifest.getUid()) >= 0
                        ? backend.awaitArchived(partition)
                        : CompletableFuture.completedFuture(false))
                .exceptionally(down -> false);
    }

    /** It never fails, since the manifest can be changed while the partitions are down. */
    private CompletableFuture<ListStreamsResponse> listStreams(Caller caller) {
        return streams.list(caller.tenancy())
                .exceptionally(down -> ListStreamsResponse.newBuilder()
                        .addAllUnavailablePartitions(backend.partitions())
                        .build());
    }

    private static Manifest describe(ManifestChange change, ListStreamsResponse listed) {
        ManifestDrops.Builder drops = Manifests.drops(change.getBefore(), change.getAfter()).toBuilder();
        if (drops.getScopesCount() + drops.getCollectionsCount() == 0) {
            return change.getAfter();
        }
        Set<String> collections = Set.copyOf(drops.getCollectionsList());
        listed.getStreamsList().stream()
                .filter(stream -> collections.contains(
                        Tenants.fullName(stream.getSettings().getCollection())))
                .forEach(stream -> drops.addStreams(stream.getName()));
        drops.addAllUnavailablePartitions(listed.getUnavailablePartitionsList());
        return change.getAfter().toBuilder().setDropped(drops).build();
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
