package dev.kvstream.gateway.http;

import static java.nio.charset.StandardCharsets.UTF_8;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import io.netty.handler.codec.http.QueryStringDecoder;
import io.vertx.core.http.HttpServerRequest;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.OptionalInt;
import java.util.OptionalLong;
import java.util.Set;
import java.util.regex.Pattern;

/** A request's query string. An empty value counts as not given, and a fault is a {@link MalformedException}. */
public final class QueryParameters {
    private static final Pattern COMMA = Pattern.compile(",");
    private static final Pattern NUMBER = Pattern.compile("\\d{1,18}");

    private final Map<String, List<String>> values;

    public QueryParameters(HttpServerRequest request) {
        try {
            this.values = new QueryStringDecoder(request.uri(), UTF_8, true, Integer.MAX_VALUE, true).parameters();
        } catch (IllegalArgumentException e) {
            throw new MalformedException("The query string has a wrong percent escape", e);
        }
    }

    /** For a route that takes no parameters. */
    public static void requireNone(HttpServerRequest request) {
        if (request.query() != null) {
            new QueryParameters(request).only();
        }
    }

    public static long number(String name, String text) {
        if (!NUMBER.matcher(text).matches()) {
            throw new MalformedException(name + ": " + Names.quote(text) + " is not a whole number, 0 or more");
        }
        return Long.parseLong(text);
    }

    /** A misspelt parameter would silently change what is read or promised. {@code _} is for getting past caches. */
    public QueryParameters only(String... known) {
        for (String name : names()) {
            if (!List.of(known).contains(name) && !name.equals("_")) {
                throw new MalformedException(Names.quote(name) + ": is not one of the parameters " + List.of(known));
            }
        }
        return this;
    }

    public Set<String> names() {
        return values.keySet();
    }

    /** Repeated, or separated by commas. */
    public List<String> list(String name) {
        return values.getOrDefault(name, List.of()).stream()
                .flatMap(COMMA::splitAsStream)
                .filter(value -> !value.isEmpty())
                .toList();
    }

    public String single(String name) {
        List<String> given = values.getOrDefault(name, List.of(""));
        if (given.size() > 1) {
            throw new MalformedException(name + ": is given more than once");
        }
        return given.get(0);
    }

    public OptionalLong number(String name) {
        return single(name).isEmpty() ? OptionalLong.empty() : OptionalLong.of(number(name, single(name)));
    }

    /** One that is too large is left for its user's own bound to refuse. */
    public OptionalInt count(String name) {
        return number(name).stream()
                .mapToInt(number -> (int) Math.min(number, Integer.MAX_VALUE))
                .findAny();
    }

    /** Python's clients write True. */
    public boolean flag(String name) {
        return switch (single(name).toLowerCase(Locale.ROOT)) {
            case "true", "1" -> true;
            case "", "false", "0" -> false;
            default -> throw new MalformedException(name + ": must be true or false");
        };
    }
}
