package dev.kvstream.protocol.system;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.JsonNode;
import com.fasterxml.jackson.databind.ObjectMapper;
import dev.kvstream.protocol.MalformedException;
import java.io.IOException;
import java.io.InputStream;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.MethodSource;

class SystemFrameTest {
    static List<JsonNode> vectors() throws IOException {
        try (InputStream lines = SystemFrameTest.class.getResourceAsStream("/vectors/dcp-system-events.jsonl")) {
            return new ObjectMapper()
                    .readerFor(JsonNode.class)
                    .<JsonNode>readValues(lines)
                    .readAll();
        }
    }

    @ParameterizedTest
    @MethodSource("vectors")
    void shouldRoundTripByteForByte(JsonNode vector) {
        byte[] bytes = HexFormat.of().parseHex(vector.get("frame_hex").asText());

        SystemFrame frame = SystemFrame.decode(bytes);

        assertThat(frame.encode()).isEqualTo(bytes);
        assertThat(frame.event().kind().code).isEqualTo(vector.get("event").asInt());
        assertThat(frame)
                .isEqualTo(new SystemFrame(
                        vector.get("vbucket").asInt(),
                        vector.get("opaque").asInt(),
                        vector.get("by_seqno").asLong(),
                        new SystemEvent(
                                frame.event().kind(),
                                vector.get("manifest_uid").asLong(),
                                vector.get("scope_id").asLong(),
                                vector.path("collection_id").asLong(),
                                vector.path("name").asText(),
                                vector.has("max_ttl") ? vector.get("max_ttl").asLong() : null)));
    }

    @ParameterizedTest
    @MethodSource("vectors")
    void shouldRefuseAFrameThatIsCutOrHasAWrongLengthEventOrVersion(JsonNode vector) {
        byte[] bytes = HexFormat.of().parseHex(vector.get("frame_hex").asText());

        for (int length = 0; length < bytes.length; length++) {
            byte[] cut = Arrays.copyOf(bytes, length);
            assertThatThrownBy(() -> SystemFrame.decode(cut)).isInstanceOf(MalformedException.class);
        }
        for (int at : new int[] {0, 1, 2, 3, 4, 5, 8, 11, 32, 35, 36}) {
            byte[] changed = bytes.clone();
            changed[at] ^= 0x42;
            assertThatThrownBy(() -> SystemFrame.decode(changed)).isInstanceOf(MalformedException.class);
        }
    }
}
