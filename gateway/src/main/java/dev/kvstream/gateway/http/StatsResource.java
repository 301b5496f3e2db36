package dev.kvstream.gateway.http;

import dev.kvstream.gateway.admin.Statistics;
import dev.kvstream.gateway.json.MessageJson;
import io.smallrye.mutiny.Uni;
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
    public Uni<Response> stats() {
        return Responses.json(statistics.gather().thenApply(MessageJson::write));
    }
}
