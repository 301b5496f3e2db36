package dev.kvstream.gateway.http;

import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.index.KeyService;
import dev.kvstream.gateway.index.MatchService;
import dev.kvstream.gateway.json.MatchJson;
import io.smallrye.mutiny.Uni;
import io.vertx.core.http.HttpServerRequest;
import io.vertx.ext.web.RoutingContext;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.POST;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.PathParam;
import jakarta.ws.rs.core.Response;

/** What the streams hold: where a key is, and how much of a prompt. */
@Path("/api/v1")
public class StateResource {
    private final MatchService matches;
    private final KeyService keys;
    private final RequestBodyReader bodies;

    StateResource(MatchService matches, KeyService keys, RequestBodyReader bodies) {
        this.matches = matches;
        this.keys = keys;
        this.bodies = bodies;
    }

    @GET
    @Path("keys/{key: .+}")
    public Uni<Response> key(@PathParam("key") String key, HttpServerRequest request) {
        QueryParameters.requireNone(request);
        return Responses.message(keys.find(Caller.current(), key));
    }

    @POST
    @Path("match")
    public Uni<Response> match(RoutingContext context) {
        QueryParameters.requireNone(context.request());
        Caller caller = Caller.current();
        return Responses.json(bodies.read(context, MatchJson::read)
                .thenCompose(request -> matches.match(caller, request))
                .thenApply(MatchJson::write));
    }
}
