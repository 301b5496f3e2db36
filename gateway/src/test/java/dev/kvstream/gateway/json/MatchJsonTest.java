package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import com.fasterxml.jackson.databind.ObjectMapper;
import dev.kvstream.gateway.index.MatchQuery;
import dev.kvstream.protocol.MalformedException;
import java.io.IOException;
import java.nio.charset.Charset;
import java.nio.charset.StandardCharsets;
import java.util.Arrays;
import java.util.List;
import java.util.Random;
import java.util.stream.LongStream;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.ValueSource;

class MatchJsonTest {
    @ParameterizedTest
    @ValueSource(strings = {"[0,10,123456789012]", "[0, 10, 123456789012]", " [ 0 ,\r\n10,\t123456789012 ]"})
    void shouldReadTheSameTokensHoweverTheyAreSpacedOrEncoded(String list) {
        for (Charset charset : List.of(StandardCharsets.UTF_8, StandardCharsets.UTF_16)) {
            MatchQuery query =
                    MatchJson.read(("{\"lora\":\"\\\"token_ids\\\":[7]\",\"token_ids\":" + list + ",\"model\":\"m\"}")
                            .getBytes(charset));

            assertThat(query.tokens()).containsExactly(0, 10, 123456789012L);
            assertThat(query.request().getModel()).isEqualTo("m");
        }
    }

    @Test
    void shouldReadNoChangedListOtherwiseThanTheParserDoes() throws IOException {
        Random random = new Random(1);
        ObjectMapper parser = new ObjectMapper();
        int read = 0;
        for (int round = 0; round < 5000; round++) {
            long[] tokens = random.longs(1 + random.nextInt(40), 0, 1L << random.nextInt(40))
                    .toArray();
            byte[] body = ("{\"token_ids\":" + Arrays.toString(tokens) + "}").getBytes(UTF_8);
            body[14 + random.nextInt(body.length - 15)] = (byte) "0019, -.e:/\u00fa".charAt(random.nextInt(12));

            TokenList list = TokenList.cutFrom(body);

            if (list != null) {
                assertThat(list.ids())
                        .isEqualTo(parser.convertValue(parser.readTree(body).get("token_ids"), long[].class));
                read++;
            }
        }
        assertThat(read).isBetween(500, 4000);
    }

    @Test
    void shouldReadTokensOfEveryLength() {
        long[] tokens = LongStream.iterate(987_654_321_098_765_432L, token -> token > 0, token -> token / 10)
                .toArray();

        assertThat(TokenList.cutFrom(("{\"token_ids\":" + Arrays.toString(tokens) + "}").getBytes(UTF_8))
                        .ids())
                .isEqualTo(tokens);
    }

    @ParameterizedTest
    @ValueSource(
            strings = {
                "[1:345678]}",
                "[01]}",
                "[1,]}",
                "[1.5]}",
                "[1",
                "[1]",
                "[99999999999999999999]}",
                "[1],\"token_ids\":[2]}",
                "[1]} 2"
            })
    void shouldRefuseWhatIsNotJsonOrNotIntegers(String rest) {
        assertThatThrownBy(() -> MatchJson.read(("{\"token_ids\":" + rest).getBytes(UTF_8)))
                .isInstanceOf(MalformedException.class);
    }
}
