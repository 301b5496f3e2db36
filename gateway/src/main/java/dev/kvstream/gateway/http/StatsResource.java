package dev.kvstream.gateway.http;

import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.admin.StatsService;
import io.smallrye.mutiny.Uni;
import io.vertx.core.http.HttpServerRequest;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.core.Response;

/** Every service's figures. */
@Path("/api/v1/stats")
public class StatsResource {
    private final StatsService statistics;

    StatsResource(StatsService statistics) {
        this.statistics = statistics;
    }

    @GET
    public Uni<Response> stats(HttpServerRequest request) {
        QueryParameters parameters = new QueryParameters(request).only("scope", "collection");
        return Responses.message(
                statistics.gather(Caller.current().tenancy(parameters.list("scope"), parameters.list("collection"))));
    }
}
