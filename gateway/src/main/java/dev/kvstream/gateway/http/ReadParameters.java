package dev.kvstream.gateway.http;

import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.follow.Cursor;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import io.vertx.core.http.HttpServerRequest;
import java.util.List;
import java.util.Objects;
import java.util.OptionalLong;
import java.util.Set;
import java.util.regex.Pattern;

/** The query string of {@code GET /events}, as the request that gRPC would have made. */
final class ReadParameters {
    private static final List<String> NAMES =
            List.of("stream", "from", "from_sequence", "type", "model", "limit", "follow");

    private final HttpServerRequest request;

    private ReadParameters(HttpServerRequest request) {
        this.request = request;
    }

    /** {@code follow=true} stands in for the Accept header, so that a bare URL can stream. */
    static boolean asksToFollow(HttpServerRequest request) {
        requireKnown(request, NAMES);
        String follow = new ReadParameters(request).single("follow");
        if (!Set.of("", "true", "false").contains(follow)) {
            throw new MalformedException("follow: must be true or false");
        }
        return follow.equals("true");
    }

    /** Throws {@link MalformedException} if a parameter is wrong. An empty one counts as not given. */
    static ReadRequest parse(HttpServerRequest request) {
        ReadParameters parameters = new ReadParameters(request);

        ReadRequest.Builder read = ReadRequest.newBuilder()
                .addAllStreams(parameters.list("stream"))
                .addAllTypes(parameters.list("type"))
                .addAllModels(parameters.list("model"));
        parameters.number("limit").ifPresent(limit -> read.setLimit((int) Math.min(limit, Integer.MAX_VALUE)));
        String lastEventId = Objects.requireNonNullElse(request.getHeader("Last-Event-ID"), "");
        if (!lastEventId.isEmpty()) {
            return read.setFrom(Cursor.decode("Last-Event-ID", lastEventId).encode())
                    .build();
        }
        parameters.number("from_sequence").ifPresent(read::setFromSequence);
        return read.setFrom(parameters.single("from")).build();
    }

    /** A misspelt parameter would silently change what is read or promised. {@code _} is for getting past caches. */
    static void requireKnown(HttpServerRequest request, List<String> known) {
        Set<String> names;
        try {
            names = request.params(true).names();
        } catch (IllegalArgumentException e) {
            throw new MalformedException("The query string has a wrong percent escape", e);
        }
        for (String name : names) {
            if (!known.contains(name) && !name.equals("_")) {
                throw new MalformedException(Names.quote(name) + ": is not one of the parameters " + known);
            }
        }
    }

    private List<String> list(String name) {
        return request.params(true).getAll(name).stream()
                .flatMap(Pattern.compile(",")::splitAsStream)
                .filter(value -> !value.isEmpty())
                .toList();
    }

    private String single(String name) {
        List<String> values = request.params(true).getAll(name);
        if (values.size() > 1) {
            throw new MalformedException(name + ": is given more than once");
        }
        return values.isEmpty() ? "" : values.get(0);
    }

    private OptionalLong number(String name) {
        String text = single(name);
        if (!text.matches("\\d{0,18}")) {
            throw new MalformedException(name + ": " + Names.quote(text) + " is not a whole number, 0 or more");
        }
        return text.isEmpty() ? OptionalLong.empty() : OptionalLong.of(Long.parseLong(text));
    }
}
