package dev.kvstream.gateway.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.follow.Delivery;
import dev.kvstream.gateway.follow.PageService;
import dev.kvstream.gateway.follow.Query;
import dev.kvstream.gateway.json.ItemJson;
import dev.kvstream.gateway.json.Json;
import io.smallrye.mutiny.Uni;
import io.vertx.core.http.HttpServerRequest;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.core.Response;

/** Pages of the log. The same path as server-sent events is in {@link StreamingRoutes}. */
@Path("/api/v1/events")
public class EventsResource {
    private final PageService pages;

    EventsResource(PageService pages) {
        this.pages = pages;
    }

    @GET
    public Uni<Response> page(HttpServerRequest request) {
        Query query = Query.toPage(ReadParameters.parse(request), Caller.current());
        return Responses.json(pages.read(query)
                .thenApply(page -> Json.write(out -> {
                    out.writeStartObject();
                    out.writeArrayFieldStart("records");
                    for (Delivery delivery : page.deliveries()) {
                        out.writeRawValue(new String(ItemJson.of(delivery.item()), UTF_8));
                    }
                    out.writeEndArray();
                    out.writeStringField("cursor", page.cursor());
                    out.writeBooleanField("more", page.more());
                    Json.writeUnavailable(out, page.unavailable());
                    out.writeEndObject();
                })));
    }
}
