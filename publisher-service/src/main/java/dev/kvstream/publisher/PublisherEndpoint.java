package dev.kvstream.publisher;

import dev.kvstream.api.internal.AppliedManifest;
import dev.kvstream.api.internal.LossNoted;
import dev.kvstream.api.internal.PublishGroup;
import dev.kvstream.api.internal.PublishOutcome;
import dev.kvstream.api.internal.PublishOutcomes;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.PublisherRole;
import dev.kvstream.api.internal.PublisherStatsRequest;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.RoleRequest;
import dev.kvstream.api.internal.StreamDeleted;
import dev.kvstream.api.internal.StreamList;
import dev.kvstream.api.internal.StreamListRequest;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.StreamPatch;
import dev.kvstream.api.internal.StreamUpdate;
import dev.kvstream.api.internal.Tenancy;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.publisher.stream.SettingsUpdates;
import dev.kvstream.service.grpc.Replies;
import dev.kvstream.service.grpc.Statuses;
import dev.kvstream.service.grpc.StreamResponder;
import dev.kvstream.service.server.InternalEndpoint;
import io.grpc.ServerServiceDefinition;
import io.grpc.stub.StreamObserver;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.concurrent.CompletableFuture;
import java.util.concurrent.CompletionException;
import java.util.function.Consumer;
import java.util.function.Function;

/** The publisher's gRPC service, which the gateway calls. */
@Singleton
final class PublisherEndpoint implements PublisherGrpc.AsyncService, InternalEndpoint {
    /** A gateway's own window is 4 MiB, which is at most about 18 groups. */
    private static final int MAX_GROUPS = 64;

    private final Publisher publisher;

    PublisherEndpoint(Publisher publisher) {
        this.publisher = publisher;
    }

    @Override
    public ServerServiceDefinition definition() {
        return PublisherGrpc.bindService(this);
    }

    @Override
    public StreamObserver<PublishGroup> publish(StreamObserver<PublishOutcomes> observer) {
        return new StreamResponder<>(observer, MAX_GROUPS, this::publishAll);
    }

    @Override
    public void listStreams(StreamListRequest request, StreamObserver<StreamList> observer) {
        Replies.reply(observer, () -> publisher.onWriter(partition -> partition.views.list()));
    }

    @Override
    public void getStream(StreamName request, StreamObserver<Stream> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition ->
                        partition.views.get(request.getName(), request.getTenancy(), request.getIfMatchList())));
    }

    @Override
    public void putStream(StreamUpdate request, StreamObserver<Stream> observer) {
        Replies.reply(
                observer,
                () -> prepareAndChange(
                        request.getName(),
                        updates -> updates.prepare(request.getName(), request.getSettings(), request.getTenancy()),
                        updates -> updates.put(
                                request.getName(),
                                request.getSettings(),
                                request.getTenancy(),
                                request.getIfMatchList())));
    }

    @Override
    public void patchStream(StreamPatch request, StreamObserver<Stream> observer) {
        Replies.reply(
                observer,
                () -> prepareAndChange(
                        request.getName(), updates -> updates.prepare(request), updates -> updates.patch(request)));
    }

    /** A caller that leaves cancels only a copy of the future, so the change still uses up what was prepared for it. */
    @SuppressWarnings("FutureReturnValueIgnored") // The inner future is awaited by the first thenCompose.
    private CompletableFuture<Stream> prepareAndChange(
            String name,
            Function<SettingsUpdates, CompletableFuture<Boolean>> prepare,
            Consumer<SettingsUpdates> change) {
        CompletableFuture<CompletableFuture<Boolean>> started =
                publisher.onWriter(partition -> prepare.apply(partition.streams.updates()));
        return started.thenCompose(preparation -> preparation)
                .thenCompose(prepared -> publisher.onWriter(partition -> {
                    change.accept(partition.streams.updates());
                    // The change has checked that the stream ends up in one of the caller's scopes.
                    return partition.views.get(name, Tenancy.getDefaultInstance());
                }))
                .copy();
    }

    @Override
    public void deleteStream(StreamName request, StreamObserver<StreamDeleted> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition -> {
                    partition.streams.updates().delete(request);
                    return StreamDeleted.getDefaultInstance();
                }));
    }

    @Override
    public void getStats(PublisherStatsRequest request, StreamObserver<PublisherStats> observer) {
        Replies.reply(observer, () -> publisher.stats());
    }

    @Override
    public void getRole(RoleRequest request, StreamObserver<PublisherRole> observer) {
        Replies.reply(observer, () -> CompletableFuture.completedFuture(publisher.role(request.getTerm())));
    }

    @Override
    public void reportLoss(StreamName request, StreamObserver<LossNoted> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition -> {
                    partition.streams.noteLostPublish(request.getName());
                    return LossNoted.getDefaultInstance();
                }));
    }

    @Override
    public void applyManifest(Manifest request, StreamObserver<AppliedManifest> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition -> AppliedManifest.newBuilder()
                        .setUid(partition.manifests.apply(request))
                        .build()));
    }

    private CompletableFuture<PublishOutcomes> publishAll(PublishGroup group) {
        List<CompletableFuture<Receipt>> receipts = publisher.publish(group.getPublishesList());
        return CompletableFuture.allOf(receipts.toArray(CompletableFuture[]::new))
                .handle((done, anyFailure) -> {
                    PublishOutcomes.Builder outcomes =
                            PublishOutcomes.newBuilder().setId(group.getId());
                    receipts.forEach(receipt -> outcomes.addOutcomes(outcomeOf(receipt)));
                    return outcomes.build();
                });
    }

    private static PublishOutcome outcomeOf(CompletableFuture<Receipt> done) {
        try {
            return PublishOutcome.newBuilder().setReceipt(done.join()).build();
        } catch (CompletionException e) {
            return PublishOutcome.newBuilder().setError(Statuses.toMessage(e)).build();
        }
    }
}
