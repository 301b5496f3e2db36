package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.Bookmark;
import dev.kvstream.api.v1.Subscription;
import dev.kvstream.gateway.follow.BatchItem;
import dev.kvstream.gateway.follow.Delivery;
import dev.kvstream.gateway.follow.FollowSink;
import dev.kvstream.gateway.follow.NoticeItem;
import dev.kvstream.gateway.json.ItemJson;
import dev.kvstream.gateway.memory.ResponseWriter;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** One stream's snapshot as one JSON document, which may be far larger than what the gateway would hold at once. */
final class SnapshotSink implements FollowSink {
    private final HttpServerResponse response;
    private final ResponseWriter writer;
    private String separator = "";

    SnapshotSink(HttpServerResponse response, ResponseWriter writer) {
        this.response = response;
        this.writer = writer;
    }

    @Override
    public boolean isReady() {
        return !response.closed() && !response.writeQueueFull();
    }

    @Override
    public void open(String cursor, @Nullable Subscription subscription) {
        response.setChunked(true).putHeader("Content-Type", "application/json").write("{\"events\":[");
    }

    @Override
    public void send(List<Delivery> deliveries, String cursor) {
        for (Delivery delivery : deliveries) {
            if (delivery.item() instanceof BatchItem batch) {
                byte[] list = ItemJson.eventsOf(batch);
                writer.write(Buffer.buffer(separator).appendBytes(list, 1, list.length - 2));
                separator = ",";
            } else if (delivery.item() instanceof NoticeItem item && item.notice() instanceof Bookmark bookmark) {
                long evicted = bookmark.getEvictedMap().values().stream()
                        .mapToLong(Long::longValue)
                        .sum();
                response.write("],\"cursor\":\"" + cursor + "\",\"stale\":" + (bookmark.getStaleStreamsCount() > 0)
                        + ",\"incomplete\":" + (bookmark.getIncompleteStreamsCount() > 0) + ",\"evicted\":" + evicted
                        + "}");
            }
        }
    }

    @Override
    public void heartbeat(String cursor, List<Integer> unavailable) {}

    @Override
    public void complete() {
        response.end();
    }

    /** After the first byte, only a reset can tell the client that the document is incomplete. */
    @Override
    public void fail(Throwable failure) {
        if (response.headWritten()) {
            writer.abort();
        } else {
            Problem.of(failure).send(response);
        }
    }
}
