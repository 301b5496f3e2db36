package dev.kvstream.system.access;

import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Stack;
import io.grpc.CallOptions;
import io.grpc.ClientCall;
import io.grpc.MethodDescriptor;
import io.grpc.Status;
import io.grpc.StatusRuntimeException;
import io.grpc.stub.ClientCalls;
import java.net.http.HttpResponse;
import java.time.Duration;
import java.util.Iterator;
import java.util.Map;
import java.util.function.Function;
import java.util.stream.Stream;

/** Makes HTTP, SSE and gRPC calls with one token, and gives their outcomes in one form. */
record Client(Stack stack, String token) {
    static final int SUCCESS = 200;

    private static final Duration TIMEOUT = Duration.ofSeconds(30);
    private static final Map<Status.Code, Integer> HTTP_STATUSES =
            Map.of(Status.Code.UNAUTHENTICATED, 401, Status.Code.PERMISSION_DENIED, 403, Status.Code.NOT_FOUND, 404);

    /** The status is HTTP's, or its equal for a gRPC code. Every success is {@link #SUCCESS}. */
    record Outcome(int status, String text) {}

    /** The body is as for {@link Api#json}. */
    Outcome http(String method, String path, String body, Object... values) {
        Api.Answer answer = api().call(method, path, body, values);
        return new Outcome(answer.status() / 100 == 2 ? SUCCESS : answer.status(), answer.body());
    }

    /** Follows over SSE up to the first line that has the text. */
    Outcome follow(String query, String lastText) {
        HttpResponse<Stream<String>> response = api().exchange(
                        api().request("/api/v1/events?" + query).header("Accept", "text/event-stream"),
                        HttpResponse.BodyHandlers.ofLines());
        try (Stream<String> lines = response.body()) {
            return new Outcome(response.statusCode(), readThrough(lines.iterator(), lastText));
        }
    }

    /** Gets a ticket, and makes the call with that in place of the token. */
    Outcome withTicket(Function<String, Outcome> call) {
        Outcome issued = http("POST", "/api/v1/tickets", "");
        return issued.status() == SUCCESS
                ? call.apply("ticket=" + Api.parse(issued.text()).get("ticket").asText())
                : issued;
    }

    Client withoutToken() {
        return new Client(stack, "");
    }

    /** Sends one request, and reads the responses up to the first that has the text. An empty text takes the first. */
    <Q, R> Outcome grpc(MethodDescriptor<Q, R> method, Q request, String lastText) {
        ClientCall<Q, R> call = stack.channel(token).newCall(method, CallOptions.DEFAULT.withDeadlineAfter(TIMEOUT));
        try {
            return new Outcome(SUCCESS, readThrough(ClientCalls.blockingServerStreamingCall(call, request), lastText));
        } catch (StatusRuntimeException e) {
            return failure(e.getStatus());
        } finally {
            call.cancel("The test has read enough", null);
        }
    }

    static Outcome failure(Status status) {
        return new Outcome(HTTP_STATUSES.getOrDefault(status.getCode(), 500), status.toString());
    }

    private Api api() {
        return stack.api().with(token);
    }

    /** Heartbeats keep a follow going, so the time is checked here too. */
    private static String readThrough(Iterator<?> parts, String lastText) {
        StringBuilder text = new StringBuilder();
        long deadline = System.nanoTime() + TIMEOUT.toNanos();
        while (parts.hasNext()) {
            String part = parts.next().toString();
            text.append(part).append('\n');
            if (part.contains(lastText)) {
                break;
            }
            if (System.nanoTime() - deadline > 0) {
                throw new AssertionError("No " + lastText + " came in " + text);
            }
        }
        return text.toString();
    }
}
