package dev.kvstream.gateway.position;

import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.Names;
import java.time.Duration;
import java.time.Instant;
import java.time.OffsetDateTime;
import java.time.format.DateTimeParseException;
import java.util.regex.Pattern;

/** ISO 8601 times in requests, as Unix nanoseconds. A fault is a {@link MalformedException}. */
public final class TimeParser {
    private static final Pattern STARTS_WITH_DATE = Pattern.compile("\\d{4}-\\d\\d-\\d\\d.*");
    private static final Pattern WITHOUT_ZONE = Pattern.compile(".{10}[T ][\\d:.]+");
    private static final Instant LAST = Instant.EPOCH.plusNanos(Long.MAX_VALUE);
    private static final int DATE_CHARS = 10;

    private TimeParser() {}

    public static boolean looksLikeOne(String text) {
        return STARTS_WITH_DATE.matcher(text).matches();
    }

    public static long parse(String field, String text) {
        try {
            // The + of an offset that was pasted into a URL arrives as a space.
            Instant time = OffsetDateTime.parse(text.replace(' ', '+')).toInstant();
            if (time.isAfter(LAST)) {
                return Long.MAX_VALUE;
            }
            return time.isBefore(Instant.EPOCH)
                    ? 0
                    : Duration.between(Instant.EPOCH, time).toNanos();
        } catch (DateTimeParseException e) {
            throw new MalformedException(
                    field + ": " + Names.quote(text) + " is not a time with a zone, such as 2026-01-31T12:00:00Z", e);
        }
    }

    /** Takes a date alone, or a time without a zone, as Python writes them, for UTC. */
    public static long parseAsUtc(String field, String text) {
        if (text.length() == DATE_CHARS && looksLikeOne(text)) {
            return parse(field, text + "T00:00Z");
        }
        return parse(field, WITHOUT_ZONE.matcher(text).matches() ? text.replace(' ', 'T') + "Z" : text);
    }
}
