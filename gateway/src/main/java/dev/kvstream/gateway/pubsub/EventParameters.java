package dev.kvstream.gateway.pubsub;

import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.gateway.http.QueryParameters;
import dev.kvstream.gateway.position.TimeParser;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import dev.kvstream.service.CloudEvents;
import io.netty.handler.codec.http.QueryStringEncoder;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.Set;

/** The query string of the pub/sub route {@code GET /events}. */
final class EventParameters {
    private static final int DEFAULT_LIMIT = 100;
    private static final int MAX_LIMIT = 10_000;
    private static final int MAX_FILTERS = 32;
    private static final String IN_DATA = "data.";
    private static final Set<String> SHORTCUTS = Set.of("kind", "state", "result", "op", "name", "group", "owner");
    private static final Set<String> OTHERS =
            Set.of("path", "channel", "id", "ids", "from", "limit", "offset", "cursor", "recursive", "_");

    private static final List<String> ID_LISTS = List.of("id", "ids");
    private static final Set<String> OF_ONE_PAGE = Set.of("offset", "cursor", "_");

    private EventParameters() {}

    static EventQuery.Builder parse(QueryParameters parameters) {
        int limit = parameters.count("limit").orElse(DEFAULT_LIMIT);
        if (limit < 1 || limit > MAX_LIMIT) {
            throw new MalformedException("limit: must be from 1 to " + MAX_LIMIT);
        }
        if (parameters.flag("recursive")) {
            throw new MalformedException("recursive: kvstream has events, and not the nodes that they are about");
        }
        EventQuery.Builder query = EventQuery.newBuilder()
                .setLimit(limit)
                .setOffset(parameters.count("offset").orElse(0))
                .putAllAfterSeqnos(EventCursor.decode(parameters.single("cursor")));
        parameters.names().stream()
                .filter(name -> !OTHERS.contains(name))
                .forEach(name -> addValue(query, pathOf(name), parameters.single(name)));
        ID_LISTS.stream()
                .map(parameters::list)
                .flatMap(List::stream)
                .map(EventParameters::checkId)
                .forEach(query::addIds);
        if (!parameters.single("channel").isEmpty()) {
            query.setChannel(Names.check("channel", parameters.single("channel")));
        }
        if (!parameters.single("from").isEmpty()) {
            query.setAfterNanos(TimeParser.parseAsUtc("from", parameters.single("from")));
        }
        return parameters.single("path").isEmpty() ? query : query.setPath(parameters.single("path"));
    }

    /** The path and query string of the page that follows those seqnos. It has the same filters and limit. */
    static String nextPage(String path, QueryParameters parameters, Map<Integer, Long> seqnos) {
        QueryStringEncoder next = new QueryStringEncoder(path);
        for (String name : parameters.names()) {
            if (ID_LISTS.contains(name)) {
                next.addParam(name, String.join(",", parameters.list(name)));
            } else if (!OF_ONE_PAGE.contains(name)) {
                next.addParam(name, parameters.single(name));
            }
        }
        next.addParam("cursor", EventCursor.encode(seqnos));
        // A long list of ids would otherwise outgrow the request line in which it came.
        return next.toString().replace("%2C", ",");
    }

    private static String pathOf(String name) {
        if (name.startsWith(IN_DATA)) {
            return name.substring(IN_DATA.length());
        }
        if (!SHORTCUTS.contains(name) && !name.equals("node_id")) {
            throw new MalformedException(
                    Names.quote(name) + ": is not a filter; a path inside the data starts with " + IN_DATA);
        }
        return name.equals("node_id") ? "id" : name;
    }

    private static void addValue(EventQuery.Builder query, String path, String value) {
        if (query.containsValues(path) || query.getValuesCount() == MAX_FILTERS) {
            throw new MalformedException(
                    Names.quote(path) + ": it is filtered twice, or there are more than " + MAX_FILTERS + " filters");
        }
        if (!value.isEmpty()) {
            query.putValues(path, value);
        }
    }

    private static String checkId(String text) {
        String id = text.strip().toLowerCase(Locale.ROOT);
        if (!CloudEvents.isId(id)) {
            throw new MalformedException("id: " + Names.quote(text) + " is not 24 hex digits");
        }
        return id;
    }
}
