package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.position.Cursor;
import dev.kvstream.protocol.MalformedException;
import io.vertx.core.http.HttpServerRequest;
import java.util.Locale;
import java.util.Objects;

/** The query string of {@code GET /events}, as the request that gRPC would have made. */
final class ReadParameters {
    private ReadParameters() {}

    /** {@code follow=true} stands in for the Accept header, so that a bare URL can stream. */
    static boolean asksToFollow(HttpServerRequest request) {
        String accept = Objects.requireNonNullElse(request.getHeader("Accept"), "");
        return new QueryParameters(request).flag("follow")
                || accept.toLowerCase(Locale.ROOT).contains(SseSink.MEDIA_TYPE);
    }

    /** Throws {@link MalformedException} if a parameter is wrong. */
    static ReadRequest parse(HttpServerRequest request) {
        QueryParameters parameters = new QueryParameters(request)
                .only(
                        "stream",
                        "from",
                        "from_sequence",
                        "before",
                        "type",
                        "model",
                        "scope",
                        "collection",
                        "limit",
                        "sample",
                        "follow",
                        "subscriber_id",
                        "promisc",
                        "ticket");
        ReadRequest.Builder read = ReadRequest.newBuilder()
                .addAllStreams(parameters.list("stream"))
                .addAllTypes(parameters.list("type"))
                .addAllModels(parameters.list("model"))
                .addAllScopes(parameters.list("scope"))
                .addAllCollections(parameters.list("collection"))
                .setBefore(parameters.single("before"))
                .setSubscriberId(parameters.single("subscriber_id"))
                .setPromiscuous(parameters.flag("promisc"));
        parameters.count("limit").ifPresent(read::setLimit);
        parameters.count("sample").ifPresent(read::setSample);
        // A subscriber goes on from what it acknowledged, not from what its browser last saw.
        String lastEventId = Objects.requireNonNullElse(request.getHeader("Last-Event-ID"), "");
        if (!lastEventId.isEmpty() && read.getSubscriberId().isEmpty()) {
            return read.setFrom(Cursor.decode("Last-Event-ID", lastEventId).encode())
                    .build();
        }
        parameters.number("from_sequence").ifPresent(read::setFromSequence);
        return read.setFrom(parameters.single("from")).build();
    }
}
