package dev.kvstream.gateway.grpc;

import dev.kvstream.api.v1.DeleteStreamRequest;
import dev.kvstream.api.v1.DeleteStreamResponse;
import dev.kvstream.api.v1.GetStatsRequest;
import dev.kvstream.api.v1.GetStreamRequest;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.ListStreamsRequest;
import dev.kvstream.api.v1.ListStreamsResponse;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.PutStreamRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.Stats;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.gateway.admin.Statistics;
import dev.kvstream.gateway.admin.Streams;
import dev.kvstream.gateway.follow.Follower;
import dev.kvstream.gateway.follow.Query;
import dev.kvstream.gateway.follow.Reads;
import dev.kvstream.gateway.publish.Publishes;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.Replies;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import io.quarkus.grpc.GrpcService;

/** The public gRPC service. */
@GrpcService
public class KvStreamEndpoint extends KvStreamGrpc.KvStreamImplBase {
    private final Publishes publishes;
    private final Reads reads;
    private final Streams streams;
    private final Statistics statistics;

    KvStreamEndpoint(Publishes publishes, Reads reads, Streams streams, Statistics statistics) {
        this.publishes = publishes;
        this.reads = reads;
        this.streams = streams;
        this.statistics = statistics;
    }

    @Override
    public void publish(PublishRequest request, StreamObserver<PublishResponse> observer) {
        Replies.reply(
                observer,
                () -> publishes.publish(
                        Publishes.prepare(request.getStream(), request.getAck(), request.getIdempotencyKey())
                                .addAllEvents(PublishedEvents.pack(request.getEventsList()))
                                .setBatch(request.getPayload())
                                .build()));
    }

    @Override
    public void follow(ReadRequest request, StreamObserver<Records> observer) {
        ServerCallStreamObserver<Records> call = (ServerCallStreamObserver<Records>) observer;
        GrpcSink sink = new GrpcSink(call, request.getRaw());
        try {
            Follower follower = reads.follow(Query.toFollow(request), sink);
            call.setOnReadyHandler(follower::resume);
            call.setOnCancelHandler(follower::close);
        } catch (MalformedException e) {
            sink.fail(e);
        }
    }

    @Override
    public void getPage(ReadRequest request, StreamObserver<Records> observer) {
        Replies.reply(
                observer,
                () -> reads.page(Query.toPage(request))
                        .thenApply(page -> GrpcSink.records(page.deliveries(), page.cursor(), request.getRaw())
                                .setMore(page.more())
                                .build()));
    }

    @Override
    public void listStreams(ListStreamsRequest request, StreamObserver<ListStreamsResponse> observer) {
        Replies.reply(
                observer,
                () -> streams.list()
                        .thenApply(all -> ListStreamsResponse.newBuilder()
                                .addAllStreams(all)
                                .build()));
    }

    @Override
    public void getStream(GetStreamRequest request, StreamObserver<Stream> observer) {
        Replies.reply(observer, () -> streams.get(request.getName()));
    }

    @Override
    public void putStream(PutStreamRequest request, StreamObserver<Stream> observer) {
        Replies.reply(observer, () -> streams.put(request.getName(), request.getSettings()));
    }

    @Override
    public void deleteStream(DeleteStreamRequest request, StreamObserver<DeleteStreamResponse> observer) {
        Replies.reply(
                observer,
                () -> streams.delete(request.getName())
                        .thenApply(deleted -> DeleteStreamResponse.getDefaultInstance()));
    }

    @Override
    public void getStats(GetStatsRequest request, StreamObserver<Stats> observer) {
        Replies.reply(observer, statistics::gather);
    }
}
