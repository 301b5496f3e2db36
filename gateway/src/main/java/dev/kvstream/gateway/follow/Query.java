package dev.kvstream.gateway.follow;

import dev.kvstream.api.internal.Position;
import dev.kvstream.api.internal.ResolveRequest;
import dev.kvstream.api.internal.StreamSequence;
import dev.kvstream.api.v1.ReadRequest;
import dev.kvstream.gateway.Backend;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.time.Duration;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.List;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * What a consumer wants to read, checked.
 *
 * @param firstSequence the first batch wanted of each stream, where the start says so
 * @param limit the most records
 */
public record Query(ResolveRequest start, @Nullable Long firstSequence, EventFilter filter, long limit) {
    private static final int MAX_NAMES = 256;
    private static final int DEFAULT_PAGE = 100;
    private static final int MAX_PAGE = 10_000;
    private static final Pattern LOOKS_LIKE_TIME = Pattern.compile("\\d{4}-\\d\\d-\\d\\d.*");
    private static final Instant LAST_TIME = Instant.EPOCH.plusNanos(Long.MAX_VALUE);

    /** Throws {@link MalformedException} if the request is wrong. */
    public static Query toFollow(ReadRequest request) {
        return parse(request, "latest", request.hasLimit() ? limit(request, Integer.MAX_VALUE) : Long.MAX_VALUE);
    }

    public static Query toPage(ReadRequest request) {
        return parse(request, "earliest", request.hasLimit() ? limit(request, MAX_PAGE) : DEFAULT_PAGE);
    }

    public List<String> streams() {
        return start.getStreamsList();
    }

    private static Query parse(ReadRequest request, String defaultFrom, long limit) {
        ResolveRequest.Builder start = ResolveRequest.newBuilder();
        bounded("stream", request.getStreamsList()).forEach(name -> start.addStreams(Names.checkStream(name)));
        EventFilter filter =
                new EventFilter(bounded("type", request.getTypesList()), bounded("model", request.getModelsList()));
        if (request.hasFromSequence()) {
            if (start.getStreamsCount() != 1 || !request.getFrom().isEmpty()) {
                throw new MalformedException("from_sequence: it needs exactly one stream, and takes the place of from");
            }
            start.setBatch(
                    StreamSequence.newBuilder().setStream(start.getStreams(0)).setSequence(request.getFromSequence()));
            return new Query(start.build(), request.getFromSequence(), filter, limit);
        }
        String from = request.getFrom().isEmpty() ? defaultFrom : request.getFrom();
        if (from.equals("earliest")) {
            return new Query(start.setEarliest(true).build(), 0L, filter, limit);
        }
        if (from.equals("latest")) {
            start.setLatest(true);
        } else if (LOOKS_LIKE_TIME.matcher(from).matches()) {
            start.setTimeNanos(parseTime(from));
        } else {
            start.setPosition(parsePosition(from));
        }
        return new Query(start.build(), null, filter, limit);
    }

    private static Position parsePosition(String from) {
        Cursor cursor;
        try {
            cursor = Cursor.decode("from", from);
        } catch (MalformedException e) {
            throw new MalformedException(
                    e.getMessage() + ". Give earliest, latest, an ISO 8601 time, or a cursor as it was given to you",
                    e);
        }
        for (int partition : cursor.positions().keySet()) {
            if (partition != Backend.PARTITION) {
                throw new MalformedException(
                        "from: the cursor names partition " + partition + ", which does not exist here");
            }
        }
        return cursor.positions().getOrDefault(Backend.PARTITION, Position.getDefaultInstance());
    }

    private static long parseTime(String text) {
        try {
            // The + of an offset that was pasted into a URL arrives as a space.
            Instant time = OffsetDateTime.parse(text.replace(' ', '+')).toInstant();
            if (time.isAfter(LAST_TIME)) {
                return Long.MAX_VALUE;
            }
            return time.isBefore(Instant.EPOCH)
                    ? 0
                    : Duration.between(Instant.EPOCH, time).toNanos();
        } catch (DateTimeParseException e) {
            throw new MalformedException(
                    "from: " + Names.quote(text) + " is not a time with a zone, such as 2026-01-31T12:00:00Z", e);
        }
    }

    private static long limit(ReadRequest request, int max) {
        if (request.getLimit() < 1 || request.getLimit() > max) {
            throw new MalformedException("limit: must be from 1 to " + max);
        }
        return request.getLimit();
    }

    private static Set<String> bounded(String field, List<String> names) {
        if (names.size() > MAX_NAMES) {
            throw new MalformedException(field + ": " + names.size() + " values is over the limit of " + MAX_NAMES);
        }
        return Set.copyOf(names);
    }
}
