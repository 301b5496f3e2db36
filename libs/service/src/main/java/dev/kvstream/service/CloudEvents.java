package dev.kvstream.service;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonToken;
import com.google.protobuf.ByteString;
import dev.kvstream.log.ByteStrings;
import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.time.Instant;
import java.time.ZoneOffset;
import java.time.format.DateTimeFormatter;
import java.util.HexFormat;
import java.util.Locale;
import java.util.Objects;
import java.util.concurrent.TimeUnit;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * A CloudEvent as a record. The payload is a JSON object that starts with the owner, if there is one, and then the id,
 * if it was migrated with one. Its time and sequence id, and otherwise its id, follow from the record's place in the log.
 */
public final class CloudEvents {
    public static final String OWNER = "owner";
    public static final String ID = "id";
    public static final String DATA = "data";
    public static final String DEFAULT_TYPE = "dev.kvstream.event";
    public static final String DEFAULT_SOURCE = "kvstream";

    private static final JsonFactory JSON = new JsonFactory();
    private static final Pattern EVENT_ID = Pattern.compile("[0-9a-f]{24}");
    private static final DateTimeFormatter TIME = DateTimeFormatter.ofPattern(
                    "uuuu-MM-dd'T'HH:mm:ss.SSSSSS'Z'", Locale.ROOT)
            .withZone(ZoneOffset.UTC);

    /** What a payload starts with. */
    public record Heading(@Nullable String owner, @Nullable String id) {}

    /** Where the record with some id would be. */
    public record Place(int partition, long seqno) {}

    private CloudEvents() {}

    public static Heading headingOf(Frame record) {
        String owner = null;
        String id = null;
        try (JsonParser in = JSON.createParser(record.payload())) {
            in.nextToken();
            for (String name = in.nextFieldName(); OWNER.equals(name) || ID.equals(name); name = in.nextFieldName()) {
                if (name.equals(OWNER)) {
                    owner = in.nextTextValue();
                } else {
                    id = in.nextTextValue();
                }
            }
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return new Heading(owner, id);
    }

    public static String typeOf(Frame record) {
        try (JsonParser in = JSON.createParser(record.payload())) {
            in.nextToken();
            for (String name = in.nextFieldName(); name != null && !name.equals("type"); name = in.nextFieldName()) {
                in.nextToken();
                in.skipChildren();
            }
            return Objects.requireNonNullElse(in.nextTextValue(), DEFAULT_TYPE);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    /** Whether a subscriber that is not promiscuous gets the record. */
    public static boolean isFor(String user, Frame record) {
        String owner =
                record.type() == RecordType.CLOUD_EVENT ? headingOf(record).owner() : null;
        return owner == null || owner.equals(user);
    }

    /** 24 hex digits: Unix seconds in 8, partition in 4, seqno in 12. */
    public static String idOf(int partition, long seqno, long timeNanos) {
        HexFormat hex = HexFormat.of();
        return hex.toHexDigits((int) TimeUnit.NANOSECONDS.toSeconds(timeNanos))
                + hex.toHexDigits((short) partition)
                + hex.toHexDigits(seqno, 12);
    }

    public static String idOf(int partition, Frame record) {
        return Objects.requireNonNullElseGet(
                headingOf(record).id(), () -> idOf(partition, record.seqno(), record.timeNanos()));
    }

    public static boolean isId(String text) {
        return EVENT_ID.matcher(text).matches();
    }

    public static Place placeOf(String id) {
        return new Place(HexFormat.fromHexDigits(id, 8, 12), HexFormat.fromHexDigitsToLong(id, 12, 24));
    }

    /** In microseconds and with a Z, so that it can be pasted into a URL as it is. */
    public static String timeOf(long timeNanos) {
        return TIME.format(Instant.EPOCH.plusNanos(timeNanos));
    }

    public static String timeOfMillis(long millis) {
        return timeOf(TimeUnit.MILLISECONDS.toNanos(millis));
    }

    /** The whole event, as JSON on one line. */
    public static ByteString render(int partition, Frame record) {
        String id = headingOf(record).id() == null ? idOf(partition, record.seqno(), record.timeNanos()) : null;
        return complete(id, record.timeNanos(), record.seqno(), ByteStrings.payloadOf(record));
    }

    /** Puts the fields that kvstream gives before those of a payload. Their values need no escapes. */
    public static ByteString complete(
            @Nullable String id, long timeNanos, @Nullable Long sequenceId, ByteString payload) {
        String given = "{\"specversion\":\"1.0\"," + (id == null ? "" : "\"id\":\"" + id + "\",") + "\"time\":\""
                + timeOf(timeNanos) + "\"," + (sequenceId == null ? "" : "\"_sequence_id\":" + sequenceId + ",");
        return ByteString.copyFromUtf8(given).concat(payload.substring(1));
    }

    /** Copies the value at the parser's token. Numbers keep their very digits, which no Java type would promise. */
    public static void copyValue(JsonParser in, JsonGenerator out) throws IOException {
        int depth = 0;
        for (JsonToken token = in.currentToken(); ; token = in.nextToken()) {
            if (token.isNumeric()) {
                out.writeNumber(in.getText());
            } else {
                out.copyCurrentEvent(in);
            }
            depth += token.isStructStart() ? 1 : token.isStructEnd() ? -1 : 0;
            if (depth == 0) {
                return;
            }
        }
    }
}
