package dev.kvstream.system;

import static dev.kvstream.system.support.Api.json;
import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;

import com.fasterxml.jackson.databind.JsonNode;
import dev.kvstream.protocol.Limits;
import dev.kvstream.system.support.Api;
import dev.kvstream.system.support.Events;
import dev.kvstream.system.support.Stack;
import java.io.ByteArrayInputStream;
import java.net.http.HttpRequest;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.HexFormat;
import java.util.List;
import java.util.UUID;
import java.util.function.Function;
import java.util.stream.Stream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.api.parallel.ResourceLock;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.Arguments;
import org.junit.jupiter.params.provider.MethodSource;

@ResourceLock(Stack.SHARED)
class HttpPublishIT {
    private static final String STORE = json(
            "{'type':'BlockStoreEvent','mooncake_key':'clé','replicas':[{'type':'memory','location':'tcp://a:1'}],"
                    + "'model_name':'m','block_size':512,'block_hash':'0x41','parent_block_hash':'','token_ids':[1,4294967295]}");

    private final Api api = Stack.shared().api();
    private final String stream = "publish/" + UUID.randomUUID();

    static Stream<Arguments> savedForms() {
        String lines = STORE + "\r\n\r\n" + STORE + "\r\n";
        return Stream.of(
                Arguments.of("wrapped", ("{\"events\":[" + STORE + "," + STORE + "]}").getBytes(UTF_8)),
                Arguments.of("a list", ("[\n" + STORE + ",\n" + STORE + "\n]").getBytes(UTF_8)),
                Arguments.of("lines, CRLF and a blank one", lines.getBytes(UTF_8)),
                Arguments.of("UTF-8 with a mark", ("\uFEFF" + lines).getBytes(UTF_8)),
                Arguments.of("UTF-16LE with a mark", ("\uFEFF" + lines).getBytes(StandardCharsets.UTF_16LE)),
                Arguments.of("UTF-16BE", lines.getBytes(StandardCharsets.UTF_16BE)));
    }

    @ParameterizedTest(name = "{0}")
    @MethodSource("savedForms")
    void shouldReadJsonHoweverItWasSaved(String form, byte[] body) {
        api.send(api.publishing(stream, "logged", body)).json();

        assertThat(eventsOf(stream)).containsExactly(Api.parse(STORE), Api.parse(STORE));
    }

    static Stream<Arguments> wrongBodies() {
        String good = Events.update("good") + "\n";
        return Stream.of(
                Arguments.of("", "events: the body has none"),
                Arguments.of(good + "{\"type\":", "body: line 2"),
                Arguments.of(good + "7", "line 2: expected an event"),
                Arguments.of(json("{'events':{}}"), "events: must be a list"),
                Arguments.of(json("{'type':'A','type':'B'}"), "Duplicate field"),
                Arguments.of(good + json("{'mooncake_key':'k'}"), "events[1].type: must be a string"),
                Arguments.of(good + STORE.replace("512", "\"512\""), "events[1].block_size: must be an integer"),
                Arguments.of(
                        STORE.replace("4294967295", "4294967296"), "events[0].token_ids: must be a list of integers"),
                Arguments.of(STORE.replace("token_ids", "tokens"), "\"tokens\" is not a field"),
                Arguments.of(STORE.replace("location", "where"), "events[0].replicas[0]: must be"),
                Arguments.of(STORE.replace("clé", "\\ud800"), "mooncake_key: must be valid Unicode"),
                Arguments.of(json("{'type':'BlockRemoved','block_hashes':['x']}"), "events[0].block_hashes: must be"),
                Arguments.of(json("{'type':'BlockRemoved'}"), "events[0].block_hashes: is missing"),
                Arguments.of(
                        json("{'type':'Deep','fields':") + "[".repeat(32) + "]".repeat(32) + "}",
                        "nesting is deeper than 32"));
    }

    @ParameterizedTest(name = "{1}")
    @MethodSource("wrongBodies")
    void shouldNameWhatIsWrongAndAppendNothing(String body, String cause) {
        assertThat(api.publish(stream, body).problem(400)).contains(cause);

        api.stream(stream).problem(404);
    }

    @Test
    void shouldRefuseWrongMessagePackParametersAndNames() {
        byte[] wrongField = HexFormat.of().parseHex("92009193b0426c6f636b5570646174654576656e740790");

        assertThat(api.send(api.publishing(stream, "stored", wrongField)).problem(400))
                .isEqualTo("events[0].mooncake_key: must be a string");
        assertThat(api.send(api.publishing(stream, "stored", Arrays.copyOf(wrongField, 9)))
                        .problem(400))
                .contains("cut short");
        assertThat(api.send(api.publishing(stream, "stored", STORE.getBytes(StandardCharsets.ISO_8859_1)))
                        .problem(400))
                .contains("not UTF-8");
        assertThat(api.send(api.publishing(stream, "maybe", STORE.getBytes(UTF_8)))
                        .problem(400))
                .startsWith("ack:");
        assertThat(api.publish("a\nb", STORE).problem(400))
                .contains("control character")
                .doesNotContain("\n");
        assertThat(api.publish("n".repeat(256), STORE).problem(400)).contains("limit of 255");
        api.stream(stream).problem(404);
    }

    @Test
    void shouldTakeABodyOf16MibAndRefuseOneMoreByte() {
        byte[] largest =
                Events.paddedBatch("k", Limits.MAX_PAYLOAD_BYTES - Events.paddedBatch("k", 1 << 20).length + (1 << 20));
        byte[] over = new byte[Limits.MAX_PAYLOAD_BYTES + 1];
        HttpRequest.BodyPublisher chunked =
                HttpRequest.BodyPublishers.ofInputStream(() -> new ByteArrayInputStream(over));

        assertThat(api.send(api.publishing(stream, "stored", over)).problem(413))
                .contains("16 MiB");
        assertThat(api.send(api.publishing(stream, "stored", over).POST(chunked))
                        .problem(413))
                .contains("16 MiB");
        assertThat(largest).hasSize(Limits.MAX_PAYLOAD_BYTES);
        api.send(api.publishing(stream, "stored", largest)).json();
        assertThat(api.log(stream)).containsExactly("0:k");
        assertThat(api.delete(stream).status()).isEqualTo(204);
    }

    @Test
    void shouldPutEventsInBatchesOfFifty() {
        JsonNode receipt = api.publish(stream, Events.updates(120)).json();

        assertThat(List.of(
                        receipt.get("first_sequence").asInt(),
                        receipt.get("last_sequence").asInt()))
                .containsExactly(0, 2);
        assertThat(api.records("stream=" + stream))
                .map(batch -> batch.get("events").size())
                .containsExactly(50, 50, 20);
    }

    @Test
    void shouldAnswerARepeatedKeyWithTheFirstReceipt() {
        Function<String, Api.Answer> keyed = body ->
                api.send(api.publishing(stream, "stored", body.getBytes(UTF_8)).header("Idempotency-Key", "once"));

        JsonNode first = keyed.apply(Events.update("a")).json();

        assertThat(keyed.apply(Events.update("a")).json()).isEqualTo(first);
        assertThat(keyed.apply(Events.update("b")).problem(422)).startsWith("Idempotency-Key:");
        assertThat(api.log(stream)).containsExactly("0:a");
    }

    @Test
    void shouldGiveBackCustomAndEngineEventsAsTheyWerePublished() {
        JsonNode events = Api.parse(json(
                "[{'type':'Named','$a.b':{'x':[1.5,null,true,18446744073709551615]}},{'type':'Placed','fields':[1,'two']},{'type':'Bare'},"
                        + "{'type':'BlockStored','block_hashes':['18446744073709551615','0x00ff'],'parent_block_hash':null,'token_ids':[[1,2]],'new_key':1},"
                        + "{'type':'stored','event_type':'stored','object_key':'k','seq_hashes':['7']}]"));

        api.publish(stream, events.toString()).json();

        assertThat(eventsOf(stream)).containsExactlyElementsOf(events);
    }

    private List<JsonNode> eventsOf(String name) {
        return api.records("stream=" + name).stream()
                .flatMap(batch -> batch.get("events").valueStream())
                .toList();
    }
}
