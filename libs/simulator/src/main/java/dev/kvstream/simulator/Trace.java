package dev.kvstream.simulator;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonProcessingException;
import com.fasterxml.jackson.core.StreamReadConstraints;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.MappingIterator;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.kvstream.protocol.Limits;
import java.io.IOException;
import java.io.InputStream;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.List;

/** Reads a request trace in Mooncake's format: a JSON object a line, with {@code timestamp} and {@code hash_ids}. */
public final class Trace {
    private static final long MAX_BYTES = 256 << 20;
    private static final ObjectMapper JSON = new ObjectMapper(JsonFactory.builder()
            .streamReadConstraints(StreamReadConstraints.builder()
                    .maxNestingDepth(Limits.MAX_DEPTH)
                    .maxDocumentLength(MAX_BYTES)
                    .build())
            .build());

    private Trace() {}

    /** Reads all of it, so that a fault anywhere stops the run before it has published anything. */
    public static List<Request> read(Path file) throws IOException {
        List<Request> requests = new ArrayList<>();
        try (InputStream input = Files.newInputStream(file);
                MappingIterator<JsonNode> lines = JSON.readerFor(JsonNode.class).readValues(input)) {
            while (lines.hasNextValue()) {
                int line = lines.getParser().currentTokenLocation().getLineNr();
                requests.add(toRequest(lines.nextValue(), file + ", line " + line));
            }
        } catch (JsonProcessingException e) {
            String place =
                    e.getLocation() == null ? "" : ", line " + e.getLocation().getLineNr();
            throw new IOException(file + place + ": not valid JSON: " + e.getOriginalMessage(), e);
        }
        if (requests.isEmpty()) {
            throw new IOException(file + ": has no requests");
        }
        return requests;
    }

    private static Request toRequest(JsonNode line, String place) throws IOException {
        JsonNode ids = line.path("hash_ids");
        if (!line.path("timestamp").isNumber()) {
            throw new IOException(place + ": timestamp must be a number of milliseconds");
        }
        if (!ids.isArray() || !ids.valueStream().allMatch(id -> id.isIntegralNumber() && id.canConvertToLong())) {
            throw new IOException(place + ": hash_ids must be a list of integers");
        }
        return new Request(
                line.get("timestamp").doubleValue(),
                ids.valueStream().map(JsonNode::longValue).toList());
    }
}
