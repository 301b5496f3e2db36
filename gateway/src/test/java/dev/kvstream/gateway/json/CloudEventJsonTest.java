package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.log.frame.Frame;
import dev.kvstream.log.frame.RecordType;
import dev.kvstream.service.CloudEvents;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class CloudEventJsonTest {
    @ParameterizedTest
    @ValueSource(strings = {"", "Run", "run_id", "run-id", "a.b", "$where", "a b", "é", "run\\n"})
    void shouldRefuseAnAttributeNameThatTheSpecificationForbids(String name) {
        assertThatThrownBy(() -> CloudEventJson.ofPublish(published(name), "me"))
                .hasMessageContaining("must be made of lower-case ASCII letters and digits");
        assertThatThrownBy(() -> CloudEventJson.ofPush(pushed(name), "me"))
                .hasMessageContaining("must be made of lower-case ASCII letters and digits");
    }

    @ParameterizedTest
    @ValueSource(strings = {"subject", "7", "run2", "longerthantwentycharacters"})
    void shouldKeepAnAttributeWithAValidName(String name) {
        String attribute = "\"" + name + "\":\"v\"";

        assertThat(CloudEventJson.ofPublish(published(name), "me").toStringUtf8())
                .contains(attribute);
        assertThat(CloudEventJson.ofPush(pushed(name), "me").toStringUtf8()).contains(attribute);
    }

    @Test
    void shouldStillRenderAStoredEventWithAnInvalidName() {
        Frame stored = Frame.builder(RecordType.CLOUD_EVENT, "channel")
                .seqno(1)
                .payload("{\"owner\":\"me\",\"data\":1,\"Run_id\":7}".getBytes(UTF_8))
                .build();

        assertThat(CloudEvents.render(0, stored).toStringUtf8()).endsWith("\"data\":1,\"Run_id\":7}");
    }

    private static byte[] published(String name) {
        return ("{\"data\":1,\"attributes\":{\"" + name + "\":\"v\"}}").getBytes(UTF_8);
    }

    private static byte[] pushed(String name) {
        return ("{\"data\":1,\"" + name + "\":\"v\"}").getBytes(UTF_8);
    }
}
