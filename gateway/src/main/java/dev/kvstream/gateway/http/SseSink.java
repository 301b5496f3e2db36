package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.Subscription;
import dev.kvstream.gateway.follow.Delivery;
import dev.kvstream.gateway.follow.FollowSink;
import dev.kvstream.gateway.json.ItemJson;
import dev.kvstream.gateway.json.MessageJson;
import dev.kvstream.gateway.memory.ResponseWriter;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import java.lang.ref.SoftReference;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** A follow as server-sent events. Nothing that a user wrote can break a frame: JSON holds no line breaks, and cursors are base64. */
final class SseSink implements FollowSink {
    static final String MEDIA_TYPE = "text/event-stream";

    private record Rendered(List<Delivery> deliveries, Buffer frames) {}

    /** Followers at the head of the log receive identical bytes, so the last encoded frames are cached. */
    private static volatile SoftReference<Rendered> lastRendered = new SoftReference<>(null);

    private final HttpServerResponse response;
    private final ResponseWriter writer;

    SseSink(HttpServerResponse response, ResponseWriter writer) {
        this.response = response;
        this.writer = writer;
    }

    @Override
    public boolean isReady() {
        return !response.closed() && !response.writeQueueFull();
    }

    /** An id with no data moves a browser's Last-Event-ID without an event, so that even a first resume is exact. */
    @Override
    public void open(String cursor, @Nullable Subscription subscription) {
        response.setChunked(true)
                .putHeader("Content-Type", MEDIA_TYPE + "; charset=utf-8")
                .putHeader("Cache-Control", "no-cache")
                .putHeader("X-Accel-Buffering", "no")
                .write(": connected\nretry: 1000\n" + idOf(cursor) + "\n");
        if (subscription != null) {
            response.write(frame("", "subscribed", MessageJson.write(subscription)));
        }
    }

    @Override
    public void send(List<Delivery> deliveries, String cursor) {
        Rendered rendered = lastRendered.get();
        if (rendered == null || !rendered.deliveries().equals(deliveries)) {
            rendered = new Rendered(deliveries, framesOf(deliveries));
            lastRendered = new SoftReference<>(rendered);
        }
        writer.write(rendered.frames());
    }

    @Override
    public void heartbeat(String cursor, List<Integer> unavailable) {
        writer.write(
                Buffer.buffer(": heartbeat" + (unavailable.isEmpty() ? "" : "; unavailable partitions " + unavailable)
                        + "\n" + idOf(cursor) + "\n"));
    }

    @Override
    public void complete() {
        response.end();
    }

    @Override
    public void fail(Throwable failure) {
        if (!response.headWritten()) {
            Problem.of(failure).send(response);
        } else if (!response.closed()) {
            response.end(frame("", "error", Problem.of(failure).json()));
        }
    }

    private static Buffer framesOf(List<Delivery> deliveries) {
        Buffer frames = Buffer.buffer(deliveries.stream()
                .mapToInt(delivery ->
                        ItemJson.of(delivery.item()).length + delivery.cursor().length() + 32)
                .sum());
        deliveries.forEach(
                delivery -> append(frames, delivery.cursor(), delivery.item().kind(), ItemJson.of(delivery.item())));
        return frames;
    }

    private static Buffer frame(String cursor, String event, byte[] json) {
        return append(Buffer.buffer(), cursor, event, json);
    }

    private static Buffer append(Buffer frames, String cursor, String event, byte[] json) {
        return frames.appendString(idOf(cursor) + "event: " + event + "\ndata: ")
                .appendBytes(json)
                .appendString("\n\n");
    }

    /** A snapshot has no cursors, so a browser that is cut off there starts it again. */
    private static String idOf(String cursor) {
        return cursor.isEmpty() ? "" : "id: " + cursor + "\n";
    }
}
