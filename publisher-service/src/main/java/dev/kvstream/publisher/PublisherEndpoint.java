package dev.kvstream.publisher;

import dev.kvstream.api.internal.AppliedManifest;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.internal.PublisherGrpc;
import dev.kvstream.api.internal.PublisherStatsRequest;
import dev.kvstream.api.internal.Receipt;
import dev.kvstream.api.internal.StreamDeleted;
import dev.kvstream.api.internal.StreamList;
import dev.kvstream.api.internal.StreamListRequest;
import dev.kvstream.api.internal.StreamName;
import dev.kvstream.api.internal.StreamUpdate;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.PublisherStats;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.service.Replies;
import io.grpc.stub.StreamObserver;
import io.quarkus.grpc.GrpcService;

/** The publisher's gRPC service, which the gateway calls. */
@GrpcService
public class PublisherEndpoint extends PublisherGrpc.PublisherImplBase {
    private final Publisher publisher;

    PublisherEndpoint(Publisher publisher) {
        this.publisher = publisher;
    }

    @Override
    public void publish(LogPublishRequest request, StreamObserver<Receipt> observer) {
        Replies.reply(observer, () -> publisher.publish(request));
    }

    @Override
    public void listStreams(StreamListRequest request, StreamObserver<StreamList> observer) {
        Replies.reply(observer, () -> publisher.onWriter(partition -> partition.views.list()));
    }

    @Override
    public void getStream(StreamName request, StreamObserver<Stream> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition -> partition.views.get(request.getName(), request.getTenancy())));
    }

    @Override
    public void putStream(StreamUpdate request, StreamObserver<Stream> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition -> {
                    partition.streams.put(request.getName(), request.getSettings(), request.getTenancy());
                    return partition.views.get(request.getName(), request.getTenancy());
                }));
    }

    @Override
    public void deleteStream(StreamName request, StreamObserver<StreamDeleted> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition -> {
                    partition.streams.drop(request.getName(), request.getTenancy());
                    return StreamDeleted.getDefaultInstance();
                }));
    }

    @Override
    public void getStats(PublisherStatsRequest request, StreamObserver<PublisherStats> observer) {
        Replies.reply(observer, () -> publisher.onWriter(Partition::stats));
    }

    @Override
    public void applyManifest(Manifest request, StreamObserver<AppliedManifest> observer) {
        Replies.reply(
                observer,
                () -> publisher.onWriter(partition -> AppliedManifest.newBuilder()
                        .setUid(partition.manifests.apply(request))
                        .build()));
    }
}
