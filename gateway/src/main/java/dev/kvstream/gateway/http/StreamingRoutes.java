package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.follow.FollowService;
import dev.kvstream.gateway.follow.FollowSink;
import dev.kvstream.gateway.follow.Follower;
import dev.kvstream.gateway.follow.Query;
import dev.kvstream.gateway.memory.ResponseMemory;
import dev.kvstream.gateway.memory.ResponseWriter;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.error.ServiceException;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;

/** The responses that are written as the client takes them. They are Vert.x routes, so that they control when to write. */
@Singleton
final class StreamingRoutes {
    private final FollowService follows;
    private final ResponseMemory memory;

    StreamingRoutes(FollowService follows, ResponseMemory memory) {
        this.memory = memory;
        this.follows = follows;
    }

    void register(@Observes Router router) {
        router.get("/api/v1/events").handler(this::events);
        router.getWithRegex("/api/v1/streams/(?<name>.+)/snapshot").handler(this::snapshot);
    }

    private void events(RoutingContext context) {
        try {
            if (ReadParameters.asksToFollow(context.request())) {
                follow(
                        context,
                        Query.toFollow(ReadParameters.parse(context.request()), Caller.current()),
                        new SseSink(context.response(), new ResponseWriter(memory, context)));
            } else {
                context.next();
            }
        } catch (MalformedException | ServiceException e) {
            Problem.of(e).send(context.response());
        }
    }

    private void snapshot(RoutingContext context) {
        try {
            QueryParameters.requireNone(context.request());
            follow(
                    context,
                    Query.toSnapshot(
                            ReadRequest.newBuilder()
                                    .addStreams(context.pathParam("name"))
                                    .build(),
                            Caller.current()),
                    new SnapshotSink(context.response(), new ResponseWriter(memory, context)));
        } catch (MalformedException e) {
            Problem.of(e).send(context.response());
        }
    }

    private void follow(RoutingContext context, Query query, FollowSink sink) {
        Follower follower = follows.follow(query, sink);
        boolean refused = context.response().ended();
        if (!refused) {
            context.response().drainHandler(drained -> follower.resume());
            context.addEndHandler(ended -> follower.close());
        }
    }
}
