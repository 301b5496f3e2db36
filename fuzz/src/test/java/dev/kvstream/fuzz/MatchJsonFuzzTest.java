package dev.kvstream.fuzz;

import static org.junit.jupiter.api.Assertions.assertArrayEquals;

import com.code_intelligence.jazzer.junit.FuzzTest;
import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.kvstream.gateway.index.MatchQuery;
import dev.kvstream.gateway.json.MatchJson;
import java.io.IOException;
import java.util.Optional;
import java.util.stream.Stream;
import org.junit.jupiter.params.provider.MethodSource;

/** A match's body gives the same tokens as Jackson finds in it, although most are read by a faster path. */
class MatchJsonFuzzTest {
    private static final ObjectMapper JSON = new ObjectMapper();

    static Stream<byte[]> fuzz() {
        return Seeds.texts(
                "{\"model\":\"m\",\"token_ids\":[1,22,333,12345678,123456789012]}",
                "{\"token_ids\": [0, 7], \"streams\": [\"a\"], \"cache_salt\": \"s\"}",
                "{\"model\":\"\\\"token_ids\\\":[1]\",\"token_ids\" :[-1]}");
    }

    @MethodSource
    @FuzzTest
    void fuzz(byte[] body) throws IOException {
        Optional<MatchQuery> query = Parsing.attempt(body, () -> MatchJson.read(body));
        if (query.isPresent()) {
            JsonNode tokens = JSON.readTree(body).path("token_ids");
            assertArrayEquals(
                    tokens.valueStream().mapToLong(JsonNode::longValue).toArray(),
                    query.get().tokens());
        }
    }
}
