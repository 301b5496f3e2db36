package dev.kvstream.gateway.http;

import com.fasterxml.jackson.core.JsonGenerator;
import com.google.protobuf.UnsafeByteOperations;
import dev.kvstream.api.internal.LogPublishRequest;
import dev.kvstream.api.v1.Ack;
import dev.kvstream.api.v1.Stream;
import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.admin.StreamService;
import dev.kvstream.gateway.json.EventJsonReader;
import dev.kvstream.gateway.json.Json;
import dev.kvstream.gateway.json.MergePatchJson;
import dev.kvstream.gateway.json.MessageJson;
import dev.kvstream.gateway.publish.PublishService;
import io.smallrye.mutiny.Uni;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import jakarta.ws.rs.DELETE;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.PATCH;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.PUT;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.PathParam;
import jakarta.ws.rs.WebApplicationException;
import jakarta.ws.rs.core.Response;
import java.io.IOException;
import java.util.List;
import java.util.Locale;
import java.util.Objects;
import java.util.Set;
import java.util.concurrent.CompletableFuture;
import org.jspecify.annotations.Nullable;
import org.msgpack.core.MessageFormat;

/** Streams, and publishing to them. A slash in a name may be written as it is, or as {@code %2F}. */
@Path("/api/v1/streams")
public class StreamsResource {
    /** What a GET adds to the settings, so that its answer can be edited and put back. */
    private static final Set<String> READ_ONLY = Set.of("name", "partition", "status");

    private final StreamService streams;
    private final PublishService publishes;
    private final RequestBodyReader bodies;

    StreamsResource(StreamService streams, PublishService publishes, RequestBodyReader bodies) {
        this.streams = streams;
        this.publishes = publishes;
        this.bodies = bodies;
    }

    @GET
    public Uni<Response> list(HttpServerRequest request) {
        QueryParameters.requireNone(request);
        return Responses.json(streams.list(Caller.current().tenancy())
                .thenApply(all -> Json.write(out -> {
                    out.writeStartObject();
                    out.writeArrayFieldStart("streams");
                    for (Stream stream : all.getStreamsList()) {
                        write(stream, out);
                    }
                    out.writeEndArray();
                    Json.writeUnavailable(out, all.getUnavailablePartitionsList());
                    out.writeEndObject();
                })));
    }

    @GET
    @Path("{stream: .+}")
    public Uni<Response> get(@PathParam("stream") String name, HttpServerRequest request) {
        QueryParameters.requireNone(request);
        return respond(streams.get(Caller.current(), name, ifMatchOf(request)));
    }

    @PUT
    @Path("{stream: .+}")
    public Uni<Response> put(@PathParam("stream") String name, RoutingContext context) {
        QueryParameters.requireNone(context.request());
        Caller caller = Caller.current();
        List<String> ifMatch = ifMatchOf(context.request());
        return respond(bodies.read(
                        context,
                        body -> MessageJson.read(body, StreamSettings.newBuilder(), READ_ONLY)
                                .build())
                .thenCompose(settings -> streams.put(caller, name, settings, ifMatch)));
    }

    @PATCH
    @Path("{stream: .+}")
    public Uni<Response> patch(@PathParam("stream") String name, RoutingContext context) {
        QueryParameters.requireNone(context.request());
        Caller caller = Caller.current();
        List<String> ifMatch = ifMatchOf(context.request());
        return respond(bodies.read(context, MergePatchJson::read)
                .thenCompose(patch -> streams.patch(caller, name, patch, ifMatch)));
    }

    @DELETE
    @Path("{stream: .+}")
    public Uni<Response> delete(@PathParam("stream") String name, HttpServerRequest request) {
        QueryParameters.requireNone(request);
        return Responses.none(streams.delete(Caller.current(), name, ifMatchOf(request)));
    }

    /** One template serves every method, since RESTEasy's own matching would not give the last segment back. */
    @POST
    @Path("{stream: .+}")
    public Uni<Response> publish(@PathParam("stream") String path, RoutingContext context) {
        HttpServerRequest request = context.request();
        Caller caller = Caller.current();
        return Responses.json(bodies.read(context, body -> {
                    String key = Objects.requireNonNullElse(request.getHeader("Idempotency-Key"), "");
                    LogPublishRequest.Builder publish =
                            PublishService.prepare(caller, streamOf(path), ackOf(request), key);
                    return isMessagePack(request.getHeader("Content-Type"), body)
                            ? publish.addBatches(UnsafeByteOperations.unsafeWrap(body))
                                    .build()
                            : publish.addAllEvents(EventJsonReader.read(body)).build();
                })
                .thenCompose(publishes::publish)
                .thenApply(MessageJson::write));
    }

    private static String streamOf(String path) {
        if (!path.endsWith("/events")) {
            throw new WebApplicationException(405);
        }
        return path.substring(0, path.length() - "/events".length());
    }

    private static Ack ackOf(HttpServerRequest request) {
        return switch (new QueryParameters(request).only("ack").single("ack")) {
            case "", "stored" -> Ack.ACK_STORED;
            case "logged" -> Ack.ACK_LOGGED;
            default -> Ack.UNRECOGNIZED;
        };
    }

    /** Tools such as curl name a type of their own, so the bytes decide unless the type is one of the two. */
    private static boolean isMessagePack(@Nullable String contentType, byte[] body) {
        String type = Objects.requireNonNullElse(contentType, "").toLowerCase(Locale.ROOT);
        if (type.contains("msgpack") || type.contains("json")) {
            return type.contains("msgpack");
        }
        return body.length > 0 && MessageFormat.valueOf(body[0]) == MessageFormat.FIXARRAY;
    }

    private static List<String> ifMatchOf(HttpServerRequest request) {
        return IfMatchHeader.parse(request.headers().getAll("If-Match"));
    }

    private static Uni<Response> respond(CompletableFuture<Stream> stream) {
        return Uni.createFrom()
                .completionStage(stream)
                .map(found -> Response.ok(Json.write(out -> write(found, out)), "application/json")
                        .header("ETag", '"' + found.getEtag() + '"')
                        .build());
    }

    private static void write(Stream stream, JsonGenerator out) throws IOException {
        out.writeStartObject();
        out.writeStringField("name", stream.getName());
        out.writeNumberField("partition", stream.getPartition());
        MessageJson.writeFields(stream.getSettings(), false, out);
        out.writeFieldName("status");
        MessageJson.writeObject(stream.getStatus(), true, out);
        out.writeEndObject();
    }
}
