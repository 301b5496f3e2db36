package dev.kvstream.gateway.grpc;

import dev.kvstream.api.v1.AcknowledgeRequest;
import dev.kvstream.api.v1.AcknowledgeResponse;
import dev.kvstream.api.v1.DeleteStreamRequest;
import dev.kvstream.api.v1.DeleteStreamResponse;
import dev.kvstream.api.v1.DeleteSubscriberRequest;
import dev.kvstream.api.v1.DeleteSubscriberResponse;
import dev.kvstream.api.v1.GetKeyRequest;
import dev.kvstream.api.v1.GetManifestRequest;
import dev.kvstream.api.v1.GetStatsRequest;
import dev.kvstream.api.v1.GetStreamRequest;
import dev.kvstream.api.v1.KeyLocations;
import dev.kvstream.api.v1.KvStreamGrpc;
import dev.kvstream.api.v1.ListStreamsRequest;
import dev.kvstream.api.v1.ListStreamsResponse;
import dev.kvstream.api.v1.ListSubscribersRequest;
import dev.kvstream.api.v1.ListSubscribersResponse;
import dev.kvstream.api.v1.Manifest;
import dev.kvstream.api.v1.MatchRequest;
import dev.kvstream.api.v1.MatchResponse;
import dev.kvstream.api.v1.MoveSubscriberRequest;
import dev.kvstream.api.v1.PatchStreamRequest;
import dev.kvstream.api.v1.PublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import dev.kvstream.api.v1.PublishResults;
import dev.kvstream.api.v1.PutManifestRequest;
import dev.kvstream.api.v1.PutStreamRequest;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.api.v1.Records;
import dev.kvstream.api.v1.Stats;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.Subscriber;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.admin.ManifestService;
import dev.kvstream.gateway.admin.StatsService;
import dev.kvstream.gateway.admin.StreamService;
import dev.kvstream.gateway.follow.FollowService;
import dev.kvstream.gateway.follow.Follower;
import dev.kvstream.gateway.follow.PageService;
import dev.kvstream.gateway.follow.Query;
import dev.kvstream.gateway.index.KeyService;
import dev.kvstream.gateway.index.MatchQuery;
import dev.kvstream.gateway.index.MatchService;
import dev.kvstream.gateway.publish.PublishService;
import dev.kvstream.gateway.subscriber.SubscriberService;
import dev.kvstream.log.settings.SettingsPatches;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.error.ServiceException;
import dev.kvstream.service.grpc.Replies;
import io.grpc.stub.ServerCallStreamObserver;
import io.grpc.stub.StreamObserver;
import io.quarkus.grpc.GrpcService;
import java.util.concurrent.CompletableFuture;
import java.util.function.BiFunction;
import java.util.function.Function;

/** The public gRPC service. */
@GrpcService
public class KvStreamEndpoint extends KvStreamGrpc.KvStreamImplBase {
    private final PublishService publishes;
    private final FollowService follows;
    private final PageService pages;
    private final StreamService streams;
    private final StatsService statistics;
    private final MatchService matches;
    private final KeyService keys;
    private final SubscriberService subscribers;
    private final ManifestService manifests;

    KvStreamEndpoint(
            PublishService publishes,
            FollowService follows,
            PageService pages,
            StreamService streams,
            StatsService statistics,
            MatchService matches,
            KeyService keys,
            SubscriberService subscribers,
            ManifestService manifests) {
        this.publishes = publishes;
        this.follows = follows;
        this.pages = pages;
        this.streams = streams;
        this.statistics = statistics;
        this.matches = matches;
        this.keys = keys;
        this.subscribers = subscribers;
        this.manifests = manifests;
    }

    @Override
    public void publish(PublishRequest request, StreamObserver<PublishResponse> observer) {
        reply(observer, caller -> publishes.publish(PublishRequestConverter.toLogRequest(request, caller)));
    }

    @Override
    public StreamObserver<PublishRequest> publishStream(StreamObserver<PublishResults> observer) {
        return PublishStreamCall.start(
                (ServerCallStreamObserver<PublishResults>) observer, Caller.current(), publishes);
    }

    @Override
    public void follow(ReadRequest request, StreamObserver<Records> observer) {
        stream(request, observer, Query::toFollow);
    }

    @Override
    public void getSnapshot(ReadRequest request, StreamObserver<Records> observer) {
        stream(request, observer, Query::toSnapshot);
    }

    @Override
    public void getPage(ReadRequest request, StreamObserver<Records> observer) {
        reply(
                observer,
                caller -> pages.read(Query.toPage(request, caller))
                        .thenApply(page -> RecordMessages.of(page.deliveries(), page.cursor(), request.getRaw())
                                .setMore(page.more())
                                .addAllUnavailablePartitions(page.unavailable())
                                .build())
                        .thenApply(page -> ResponseSplitter.shortenPage(page, request)));
    }

    @Override
    public void listStreams(ListStreamsRequest request, StreamObserver<ListStreamsResponse> observer) {
        reply(
                observer,
                caller -> streams.list(caller.tenancy()).thenApply(all -> ResponseSplitter.pageOf(all, request)));
    }

    @Override
    public void getStream(GetStreamRequest request, StreamObserver<Stream> observer) {
        reply(observer, caller -> streams.get(caller, request.getName(), request.getIfMatchList()));
    }

    @Override
    public void putStream(PutStreamRequest request, StreamObserver<Stream> observer) {
        reply(
                observer,
                caller -> streams.put(caller, request.getName(), request.getSettings(), request.getIfMatchList()));
    }

    @Override
    public void patchStream(PatchStreamRequest request, StreamObserver<Stream> observer) {
        reply(
                observer,
                caller -> streams.patch(
                        caller,
                        request.getName(),
                        SettingsPatches.ofMask(request.getUpdateMask().getPathsList(), request.getSettings()),
                        request.getIfMatchList()));
    }

    @Override
    public void deleteStream(DeleteStreamRequest request, StreamObserver<DeleteStreamResponse> observer) {
        reply(
                observer,
                caller -> streams.delete(caller, request.getName(), request.getIfMatchList())
                        .thenApply(deleted -> DeleteStreamResponse.getDefaultInstance()));
    }

    @Override
    public void getStats(GetStatsRequest request, StreamObserver<Stats> observer) {
        reply(
                observer,
                caller -> statistics.gather(caller.tenancy(request.getScopesList(), request.getCollectionsList())));
    }

    @Override
    public void getKey(GetKeyRequest request, StreamObserver<KeyLocations> observer) {
        reply(observer, caller -> keys.find(caller, request.getKey()));
    }

    @Override
    public void match(MatchRequest request, StreamObserver<MatchResponse> observer) {
        reply(observer, caller -> matches.match(caller, MatchQuery.of(request)));
    }

    @Override
    public void acknowledge(AcknowledgeRequest request, StreamObserver<AcknowledgeResponse> observer) {
        reply(
                observer,
                caller -> subscribers
                        .acknowledge(caller, request)
                        .thenApply(done -> AcknowledgeResponse.getDefaultInstance()));
    }

    @Override
    public void listSubscribers(ListSubscribersRequest request, StreamObserver<ListSubscribersResponse> observer) {
        reply(observer, caller -> subscribers.list(caller, request));
    }

    @Override
    public void moveSubscriber(MoveSubscriberRequest request, StreamObserver<Subscriber> observer) {
        reply(observer, caller -> subscribers.move(caller, request));
    }

    @Override
    public void deleteSubscriber(DeleteSubscriberRequest request, StreamObserver<DeleteSubscriberResponse> observer) {
        reply(
                observer,
                caller -> subscribers
                        .delete(caller, request.getSubscriberId())
                        .thenApply(done -> DeleteSubscriberResponse.getDefaultInstance()));
    }

    @Override
    public void getManifest(GetManifestRequest request, StreamObserver<Manifest> observer) {
        reply(observer, manifests::get);
    }

    @Override
    public void putManifest(PutManifestRequest request, StreamObserver<Manifest> observer) {
        reply(observer, caller -> manifests.put(caller, request));
    }

    private static <T> void reply(StreamObserver<T> observer, Function<Caller, CompletableFuture<T>> work) {
        Replies.reply(observer, () -> work.apply(Caller.current()));
    }

    private void stream(
            ReadRequest request, StreamObserver<Records> observer, BiFunction<ReadRequest, Caller, Query> toQuery) {
        ServerCallStreamObserver<Records> call = (ServerCallStreamObserver<Records>) observer;
        GrpcSink sink = new GrpcSink(call, request.getRaw());
        try {
            Follower follower = follows.follow(toQuery.apply(request, Caller.current()), sink);
            call.setOnReadyHandler(follower::resume);
            call.setOnCancelHandler(follower::close);
        } catch (MalformedException | ServiceException e) {
            sink.fail(e);
        }
    }
}
