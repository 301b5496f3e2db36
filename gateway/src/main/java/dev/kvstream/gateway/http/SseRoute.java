package dev.kvstream.gateway.http;

import dev.kvstream.gateway.follow.Delivery;
import dev.kvstream.gateway.follow.FollowSink;
import dev.kvstream.gateway.follow.Follower;
import dev.kvstream.gateway.follow.Query;
import dev.kvstream.gateway.follow.Reads;
import dev.kvstream.protocol.MalformedException;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import io.vertx.ext.web.Router;
import io.vertx.ext.web.RoutingContext;
import jakarta.enterprise.event.Observes;
import jakarta.inject.Singleton;
import java.util.List;
import java.util.Locale;
import java.util.Objects;

/** {@code GET /api/v1/events} as server-sent events. It is a Vert.x route, for direct say over when to write. */
@Singleton
final class SseRoute {
    private static final String MEDIA_TYPE = "text/event-stream";

    private final Reads reads;

    SseRoute(Reads reads) {
        this.reads = reads;
    }

    void register(@Observes Router router) {
        router.get("/api/v1/events").handler(this::handle);
    }

    private void handle(RoutingContext context) {
        Sink sink = new Sink(context.response());
        try {
            String accept = Objects.requireNonNullElse(context.request().getHeader("Accept"), "");
            if (!ReadParameters.asksToFollow(context.request())
                    && !accept.toLowerCase(Locale.ROOT).contains(MEDIA_TYPE)) {
                context.next();
                return;
            }
            Follower follower = reads.follow(Query.toFollow(ReadParameters.parse(context.request())), sink);
            context.response().drainHandler(drained -> follower.resume());
            context.addEndHandler(ended -> follower.close());
        } catch (MalformedException e) {
            sink.fail(e);
        }
    }

    /** Nothing that a user wrote can break a frame: JSON holds no line breaks, and cursors are base64. */
    private static final class Sink implements FollowSink {
        private static final int FRAME_OVERHEAD_BYTES = 64;

        private final HttpServerResponse response;

        Sink(HttpServerResponse response) {
            this.response = response;
        }

        @Override
        public boolean isReady() {
            return !response.closed() && !response.writeQueueFull();
        }

        /** An id with no data moves a browser's Last-Event-ID without an event, so that even a first resume is exact. */
        @Override
        public void open(String cursor) {
            response.setChunked(true)
                    .putHeader("Content-Type", MEDIA_TYPE + "; charset=utf-8")
                    .putHeader("Cache-Control", "no-cache")
                    .putHeader("X-Accel-Buffering", "no")
                    .write(": connected\nretry: 1000\nid: " + cursor + "\n\n");
        }

        @Override
        public void send(List<Delivery> deliveries, String cursor) {
            List<byte[]> data =
                    deliveries.stream().map(delivery -> delivery.item().json()).toList();
            Buffer frames = Buffer.buffer(data.stream()
                    .mapToInt(json -> json.length + FRAME_OVERHEAD_BYTES)
                    .sum());
            for (int i = 0; i < deliveries.size(); i++) {
                Delivery delivery = deliveries.get(i);
                frames.appendString("id: " + delivery.cursor() + "\nevent: "
                        + delivery.item().kind() + "\ndata: ");
                frames.appendBytes(data.get(i)).appendString("\n\n");
            }
            response.write(frames);
        }

        @Override
        public void heartbeat(String cursor) {
            response.write(": heartbeat\nid: " + cursor + "\n\n");
        }

        @Override
        public void complete() {
            response.end();
        }

        @Override
        public void fail(Throwable failure) {
            Problem problem = Problem.of(failure);
            if (response.closed()) {
                return;
            }
            if (response.headWritten()) {
                response.end(Buffer.buffer("event: error\ndata: ")
                        .appendBytes(problem.json())
                        .appendString("\n\n"));
                return;
            }
            if (problem.invitesRetry()) {
                response.putHeader("Retry-After", "1");
            }
            response.setStatusCode(problem.status())
                    .putHeader("Content-Type", Problem.MEDIA_TYPE)
                    .end(Buffer.buffer(problem.json()));
        }
    }
}
