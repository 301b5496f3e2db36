package dev.kvstream.history.search;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import com.google.re2j.PatternSyntaxException;
import dev.kvstream.api.internal.EventQuery;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.service.CloudEvents;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.concurrent.atomic.AtomicInteger;
import java.util.function.Predicate;
import java.util.regex.Pattern;

/** The filters of {@code /events} on an event's data. They are applied here, so nothing of them reaches a database. */
final class DataFilter {
    private static final ObjectMapper JSON = new ObjectMapper();
    private static final int MAX_PATTERN_CHARS = 256;
    private static final int MAX_REPEATS = 10_000;
    private static final int MAX_INSTRUCTIONS = 2000;

    /** Of one event's path, so that no event takes long. The pattern's own time is linear. */
    private static final int MAX_SEARCHED_CHARS = 16_384;

    private static final Pattern REPEAT = Pattern.compile("\\{(?:\\d*,)?(\\d{1,9}),?}");

    private final Map<List<String>, String> values = new HashMap<>();
    private final Predicate<String> pathTest;
    private final boolean testsPath;

    /** Throws {@link MalformedException} if the path is not a pattern that can be run. */
    DataFilter(EventQuery query) {
        query.getValuesMap().forEach((path, value) -> values.put(List.of(path.split("\\.", -1)), value));
        this.testsPath = query.hasPath();
        this.pathTest = compile(query.getPath());
    }

    boolean takes(Frame record) {
        if (values.isEmpty() && !testsPath) {
            return true;
        }
        JsonNode data;
        try {
            data = JSON.readTree(record.payload()).path(CloudEvents.DATA);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        AtomicInteger searched = new AtomicInteger();
        return values.entrySet().stream().allMatch(wanted -> has(data, wanted.getKey(), wanted.getValue()::equals))
                && (!testsPath
                        || has(
                                data,
                                List.of("path"),
                                text -> searched.addAndGet(text.length() + 1) <= MAX_SEARCHED_CHARS
                                        && pathTest.test(text)));
    }

    /** As in MongoDB, a list passes if any of its elements does. */
    private static boolean has(JsonNode node, List<String> path, Predicate<String> test) {
        if (node.isArray()) {
            return node.valueStream().anyMatch(element -> has(element, path, test));
        }
        return path.isEmpty()
                ? node.isValueNode() && test.test(node.asText())
                : has(node.path(path.get(0)), path.subList(1, path.size()), test);
    }

    private static Predicate<String> compile(String text) {
        // Counted repeats are written out when a pattern is compiled, and nested ones multiply.
        double repeats = REPEAT.matcher(text)
                .results()
                .mapToDouble(count -> Math.max(1, Double.parseDouble(count.group(1))))
                .reduce(1, (a, b) -> a * b);
        try {
            var pattern = text.length() <= MAX_PATTERN_CHARS && repeats <= MAX_REPEATS
                    ? com.google.re2j.Pattern.compile(text)
                    : null;
            if (pattern == null || pattern.programSize() > MAX_INSTRUCTIONS) {
                throw new MalformedException(
                        "path: the pattern is over " + MAX_PATTERN_CHARS + " characters, or repeats too much");
            }
            return subject -> pattern.matcher(subject).find();
        } catch (PatternSyntaxException e) {
            throw new MalformedException("path: not a regular expression of RE2: " + e.getDescription(), e);
        }
    }
}
