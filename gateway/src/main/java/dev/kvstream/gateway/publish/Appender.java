package dev.kvstream.gateway.publish;

import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.v1.PublishResponse;
import java.util.concurrent.CompletableFuture;

/** The two steps of a publish. Their futures may complete on any thread. */
public interface Appender {
    /** Finds the partition of a stream, which may be new. */
    CompletableFuture<Integer> place(String stream);

    /** Appends the request, after all earlier ones for its partition. The placement must be done; if it failed, so does this. */
    CompletableFuture<PublishResponse> append(CompletableFuture<Integer> placement, LogPublishRequest request);
}
