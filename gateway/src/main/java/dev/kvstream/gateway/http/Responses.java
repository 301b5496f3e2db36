package dev.kvstream.gateway.http;

import com.google.protobuf.Message;
import dev.kvstream.gateway.json.MessageJson;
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

    static Uni<Response> message(CompletableFuture<? extends Message> body) {
        return json(body.thenApply(MessageJson::write));
    }

    static Uni<Response> none(CompletableFuture<?> done) {
        return Uni.createFrom()
                .completionStage(done)
                .map(result -> Response.noContent().build());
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
