package dev.kvstream.gateway.http;

import dev.kvstream.gateway.json.Json;
import dev.kvstream.service.error.Failures;
import dev.kvstream.service.error.ServiceException;
import io.netty.handler.codec.http.HttpResponseStatus;
import io.vertx.core.buffer.Buffer;
import io.vertx.core.http.HttpServerResponse;
import jakarta.ws.rs.WebApplicationException;
import java.util.concurrent.CompletionException;

/** An error as an RFC 9457 problem document. This is where each of the services' error codes finds its HTTP status. */
public record Problem(int status, String detail) {
    static final String MEDIA_TYPE = "application/problem+json";

    public static Problem of(Throwable failure) {
        if (failure instanceof CompletionException && failure.getCause() != null) {
            return of(failure.getCause());
        }
        if (failure instanceof WebApplicationException web) {
            int status = web.getResponse().getStatus();
            return new Problem(
                    status,
                    status == 404 || status == 405
                            ? "There is no such route; /q/openapi lists them"
                            : String.valueOf(web.getMessage()));
        }
        ServiceException known = Failures.forCaller(failure);
        int code = switch (known.code()) {
            case INVALID_ARGUMENT -> 400;
            case UNAUTHENTICATED -> 401;
            case PERMISSION_DENIED -> 403;
            case NOT_FOUND -> 404;
            case FAILED_PRECONDITION -> 409;
            case ABORTED -> 412;
            case OUT_OF_RANGE -> 413;
            case ALREADY_EXISTS -> 422;
            case RESOURCE_EXHAUSTED -> 429;
            case UNAVAILABLE -> 503;
            case DEADLINE_EXCEEDED -> 504;
            default -> 500;
        };
        return new Problem(code, known.getMessage());
    }

    /** As a whole response. */
    public void send(HttpServerResponse response) {
        if (invitesRetry()) {
            response.putHeader("Retry-After", "1");
        }
        if (status == 401) {
            response.putHeader("WWW-Authenticate", "Bearer");
        }
        if (!response.closed()) {
            response.setStatusCode(status).putHeader("Content-Type", MEDIA_TYPE).end(Buffer.buffer(json()));
        }
    }

    boolean invitesRetry() {
        return status == 429 || status == 503;
    }

    byte[] json() {
        return Json.write(out -> {
            out.writeStartObject();
            out.writeStringField("type", "about:blank");
            out.writeStringField("title", HttpResponseStatus.valueOf(status).reasonPhrase());
            out.writeNumberField("status", status);
            out.writeStringField("detail", detail);
            out.writeEndObject();
        });
    }
}
