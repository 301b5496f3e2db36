package dev.kvstream.gateway.http;

import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.access.TicketService;
import dev.kvstream.gateway.json.Json;
import io.smallrye.common.annotation.NonBlocking;
import io.vertx.core.http.HttpServerRequest;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.core.Response;

/** Tickets for browsers. */
@Path("/api/v1/tickets")
public class TicketsResource {
    private final TicketService tickets;

    TicketsResource(TicketService tickets) {
        this.tickets = tickets;
    }

    @POST
    @NonBlocking
    public Response issue(HttpServerRequest request) {
        QueryParameters.requireNone(request);
        byte[] body = Json.write(out -> {
            out.writeStartObject();
            out.writeStringField("ticket", tickets.issue(Caller.current()));
            out.writeNumberField("expires_in", TicketService.LIFE.toSeconds());
            out.writeEndObject();
        });
        return Response.ok(body, "application/json")
                .header("Cache-Control", "no-store")
                .build();
    }
}
