package dev.kvstream.gateway.http;

import dev.kvstream.gateway.access.Caller;
import dev.kvstream.gateway.admin.Statistics;
import io.smallrye.mutiny.Uni;
import io.vertx.core.http.HttpServerRequest;
import jakarta.ws.rs.GET;
import jakarta.ws.rs.Path;
import jakarta.ws.rs.core.Response;

/** Every service's figures. */
@Path("/api/v1/stats")
public class StatsResource {
    private final Statistics statistics;

    StatsResource(Statistics statistics) {
        this.statistics = statistics;
    }

    @GET
    public Uni<Response> stats(HttpServerRequest request) {
        Parameters parameters = new Parameters(request).only("scope", "collection");
        return Responses.message(
                statistics.gather(Caller.current().tenancy(parameters.list("scope"), parameters.list("collection"))));
    }
}
