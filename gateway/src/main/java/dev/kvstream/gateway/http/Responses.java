package dev.kvstream.gateway.http;

import io.smallrye.mutiny.Uni;
import jakarta.ws.rs.core.Response;
import java.util.concurrent.CompletableFuture;
import org.jboss.resteasy.reactive.server.ServerExceptionMapper;

/** Makes the HTTP API's responses, good and bad. */
public final class Responses {
    static Uni<Response> json(CompletableFuture<byte[]> body) {
        return Uni.createFrom()
                .completionStage(body)
                .map(bytes -> Response.ok(bytes, "application/json").build());
    }

    @ServerExceptionMapper
    public Response toProblem(RuntimeException failure) {
        Problem problem = Problem.of(failure);
        return Response.status(problem.status())
                .type(Problem.MEDIA_TYPE)
                .header("Retry-After", problem.invitesRetry() ? "1" : null)
                .entity(problem.json())
                .build();
    }
}
