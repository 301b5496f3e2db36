package dev.kvstream.gateway.json;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import com.fasterxml.jackson.core.JsonLocation;
import com.fasterxml.jackson.core.JsonParser;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.JsonToken;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.core.StreamReadFeature;
import com.fasterxml.jackson.core.exc.StreamConstraintsException;
import com.fasterxml.jackson.core.util.JsonParserDelegate;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.kvstream.protocol.Limits;
import dev.kvstream.protocol.MalformedException;
import java.io.ByteArrayOutputStream;
import java.io.CharConversionException;
import java.io.IOException;
import java.io.OutputStream;
import java.io.UncheckedIOException;
import java.math.BigDecimal;
import java.util.List;
import org.jspecify.annotations.Nullable;

/** Reads and writes JSON. The reader finds the encoding itself, so a byte-order mark or UTF-16 changes nothing. */
public final class Json {
    private static final JsonFactory FACTORY = JsonFactory.builder()
            .enable(StreamReadFeature.STRICT_DUPLICATE_DETECTION)
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxNestingDepth(Limits.MAX_DEPTH)
                    .build())
            .build();
    private static final ObjectMapper MAPPER = new ObjectMapper(FACTORY);

    /** Writes to memory. */
    @FunctionalInterface
    public interface Writing {
        void write(JsonGenerator out) throws IOException;
    }

    /** Reads from memory. */
    @FunctionalInterface
    interface Reading<T> {
        T read(BoundedParser in) throws IOException;
    }

    private Json() {}

    public static byte[] write(Writing writing) {
        ByteArrayOutputStream bytes = new ByteArrayOutputStream(256);
        try (JsonGenerator out = FACTORY.createGenerator(bytes)) {
            writing.write(out);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
        return bytes.toByteArray();
    }

    static JsonGenerator generator(OutputStream bytes) throws IOException {
        return FACTORY.createGenerator(bytes);
    }

    /** Writes a time in seconds without an exponent, as people expect to read one. */
    public static void writePlain(JsonGenerator out, double value) throws IOException {
        if (Math.abs(value) >= 1 && Math.abs(value) < 1e15) {
            out.writeNumber(BigDecimal.valueOf(value).toPlainString());
        } else {
            out.writeNumber(value);
        }
    }

    /** The field is there only when something is wrong. */
    public static void writeUnavailable(JsonGenerator out, List<Integer> partitions) throws IOException {
        if (!partitions.isEmpty()) {
            out.writeFieldName("unavailable_partitions");
            out.writeArray(partitions.stream().mapToInt(Integer::intValue).toArray(), 0, partitions.size());
        }
    }

    /** Throws {@link MalformedException}, with the line and column, if the body is not JSON. */
    static <T> T read(byte[] body, Reading<T> reading) {
        try (JsonParser parser = FACTORY.createParser(body)) {
            try {
                return reading.read(new BoundedParser(parser));
            } catch (JsonProcessingException e) {
                JsonLocation at = parser.currentLocation();
                throw new MalformedException(
                        "body: line " + at.getLineNr() + ", column " + at.getColumnNr() + ": " + causeOf(e), e);
            }
        } catch (CharConversionException e) {
            throw new MalformedException("body: not UTF-8, UTF-16 or UTF-32 text", e);
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }

    private static String causeOf(JsonProcessingException failure) {
        String message = failure.getOriginalMessage();
        if (failure instanceof StreamConstraintsException && message.contains("nesting")) {
            return "nesting is deeper than " + Limits.MAX_DEPTH;
        }
        if (message.contains("Invalid UTF-8")) {
            return "not UTF-8; save it as UTF-8 or UTF-16";
        }
        // What follows these is about the parser's own options.
        return "not valid JSON: "
                + message.replaceFirst("(?s)(: enable `| \\((start marker|for |from |not recognized as one)).*", "");
    }

    /** A parser that builds one small tree at a time, since a tree can take fifty times the memory of its text. */
    static final class BoundedParser extends JsonParserDelegate {
        private static final int MAX_WEIGHT = 2 << 20;
        private static final int NON_NUMBER_WEIGHT = 4;

        private long weight;

        private BoundedParser(JsonParser parser) {
            super(parser);
        }

        /** Starts the count for the next event. */
        void startCounting() {
            weight = 0;
        }

        /** Call after the body's one value. */
        void requireEnd() throws IOException {
            if (nextToken() != null) {
                throw new MalformedException("body: more follows the object, at line "
                        + currentLocation().getLineNr());
            }
        }

        /** The value at the current token. */
        JsonNode tree() throws IOException {
            return MAPPER.readTree(this);
        }

        @Override
        public @Nullable JsonToken nextToken() throws IOException {
            JsonToken token = super.nextToken();
            weight += token != null && token.isNumeric() ? 1 : NON_NUMBER_WEIGHT;
            if (weight > MAX_WEIGHT) {
                throw new MalformedException("body: line " + currentLocation().getLineNr()
                        + ": one event holds more than 2,097,152 numbers, or a quarter as many other values");
            }
            return token;
        }
    }
}
