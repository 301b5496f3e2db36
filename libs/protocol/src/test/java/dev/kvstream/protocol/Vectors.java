package dev.kvstream.protocol;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import java.io.IOException;
import java.io.InputStream;
import java.io.UncheckedIOException;
import java.util.HexFormat;
import java.util.List;

/** The captured messages of real publishers. */
public final class Vectors {
    private static final List<String> FILES =
            List.of("mooncake-kv-event-system", "vllm-0.23.0", "vllm-0.33.0", "sglang-0.5.23");

    public record Vector(String file, String name, String hex, JsonNode decoded) {
        public byte[] payload() {
            return HexFormat.of().parseHex(hex);
        }

        @Override
        public String toString() {
            return file + ": " + name;
        }
    }

    private Vectors() {}

    public static List<Vector> all() {
        return FILES.stream().flatMap(file -> of(file).stream()).toList();
    }

    public static List<Vector> of(String file) {
        try (InputStream lines = Vectors.class.getResourceAsStream("/vectors/" + file + ".jsonl")) {
            List<JsonNode> cases = new ObjectMapper()
                    .readerFor(JsonNode.class)
                    .<JsonNode>readValues(lines)
                    .readAll();
            return cases.stream()
                    .map(it -> new Vector(
                            file, it.get("case").asText(), it.get("payload_hex").asText(), it.get("decoded")))
                    .toList();
        } catch (IOException e) {
            throw new UncheckedIOException(e);
        }
    }
}
