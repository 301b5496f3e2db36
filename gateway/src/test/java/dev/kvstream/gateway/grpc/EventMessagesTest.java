package dev.kvstream.gateway.grpc;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.google.protobuf.ByteString;
import dev.kvstream.api.v1.BlocksRemoved;
import dev.kvstream.api.v1.BlocksStored;
import dev.kvstream.api.v1.Event;
import dev.kvstream.api.v1.Hash;
import dev.kvstream.api.v1.LookaheadTokens;
import dev.kvstream.gateway.json.EventJsonReader;
import dev.kvstream.protocol.MalformedException;
import dev.kvstream.protocol.batch.KvBatch;
import java.util.List;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class EventMessagesTest {
    private static final Event STORED = Event.newBuilder()
            .setType("BlockStored")
            .setBlockStored(BlocksStored.newBuilder()
                    .addBlockHashes(Hash.newBuilder().setBits(1))
                    .addBlockHashes(Hash.newBuilder().setBits(2))
                    .setLocality("REMOTE")
                    .setOwnership("fs")
                    .setSessionId("s")
                    .addLookaheadTokenIds(LookaheadTokens.newBuilder().addTokenIds(5))
                    .addLookaheadTokenIds(LookaheadTokens.getDefaultInstance()))
            .build();
    private static final Event REMOVED = Event.newBuilder()
            .setType("BlockRemoved")
            .setBlockRemoved(BlocksRemoved.newBuilder()
                    .addBlockHashes(Hash.newBuilder().setBits(1))
                    .setLocality("LOCAL")
                    .setOwnership("obj"))
            .build();

    @Test
    void shouldReadBackTheAdditionalKeysOfTypedEvents() {
        Event plain = STORED.toBuilder()
                .setBlockStored(BlocksStored.getDefaultInstance())
                .build();

        assertThat(messagesOf(PublishRequestConverter.pack(List.of(STORED, REMOVED, plain))))
                .containsExactly(STORED, REMOVED, plain);
    }

    @Test
    void shouldKeepTheAdditionalKeysOfJsonEvents() {
        String body = """
                {"type":"BlockStored","block_hashes":["1","2"],"locality":"REMOTE","ownership":"fs","session_id":"s",
                 "lookahead_token_ids":[[5],[]]}
                {"type":"BlockRemoved","block_hashes":["1"],"locality":"LOCAL","ownership":"obj"}
                """;

        assertThat(messagesOf(EventJsonReader.read(body.getBytes(UTF_8)))).containsExactly(STORED, REMOVED);
    }

    @ParameterizedTest
    @CsvSource({"locality, 1, a string", "ownership, [], a string", "lookahead_token_ids, [5], a list that has a list"})
    void shouldNameAnAdditionalKeyOfTheWrongTypeInJson(String key, String value, String wanted) {
        String body = "{\"type\":\"BlockStored\",\"block_hashes\":[],\"" + key + "\":" + value + "}";

        assertThatThrownBy(() -> EventJsonReader.read(body.getBytes(UTF_8)))
                .isInstanceOf(MalformedException.class)
                .hasMessageContaining("events[0]." + key + ": must be " + wanted);
    }

    private static List<Event> messagesOf(List<ByteString> packed) {
        return packed.stream()
                .map(event -> EventMessages.toMessage(KvBatch.scanEvent(event.toByteArray())))
                .toList();
    }
}
