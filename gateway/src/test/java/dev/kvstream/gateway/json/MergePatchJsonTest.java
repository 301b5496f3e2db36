package dev.kvstream.gateway.json;

import static java.nio.charset.StandardCharsets.UTF_8;
import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import dev.kvstream.api.v1.StreamSettings;
import dev.kvstream.log.settings.SettingsPatches;
import dev.kvstream.protocol.MalformedException;
import java.util.Set;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.CsvSource;

class MergePatchJsonTest {
    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            {'model':'a'}                            | {}                                  | {'model':'a'}
            {'model':'a'}                            | {'model':'b'}                       | {'model':'b'}
            {'model':'a'}                            | {'model':''}                        | {}
            {'model':'a'}                            | {'topic':''}                        | {'model':'a','topic':''}
            {'model':'a','topic':'t'}                | {'topic':null}                      | {'model':'a'}
            {'source':{'endpoint':'e','bind':true}}  | {'source':{'bind':false,'ranks':2}} | {'source':{'endpoint':'e','ranks':2}}
            {'source':{'endpoint':'e'}}              | {'source':{}}                       | {'source':{'endpoint':'e'}}
            {'source':{'endpoint':'e'}}              | {'source':null}                     | {}
            {}                                       | {'source':{'pods':{'selector':null}}} | {'source':{'pods':{}}}
            {'outputs':[{'endpoint':'a','dns':true}]} | {'outputs':[{'endpoint':'b'}]}     | {'outputs':[{'endpoint':'b'}]}
            {'outputs':[{'endpoint':'a'}]}           | {'outputs':[]}                      | {}
            """)
    void shouldMergeAsRfc7396Does(String target, String patch, String result) {
        assertThat(SettingsPatches.apply(MergePatchJson.read(bytes(patch)), settings(target)))
                .isEqualTo(settings(result));
    }

    @ParameterizedTest
    @CsvSource(delimiter = '|', textBlock = """
            ''                            | body: must be an object
            [{'op':'remove'}]             | body: must be an object
            {'name':'other'}              | "name": is not one of
            {'source':{'rank':null}}      | source."rank": is not one of
            {'source.ranks':2}            | "source.ranks": is not one of
            {'outputs':{'0':null}}        | outputs: must be a list
            {'model':{}}                  | model: must be a string
            """)
    void shouldNameTheWrongField(String patch, String cause) {
        assertThatThrownBy(() -> MergePatchJson.read(bytes(patch)))
                .isInstanceOf(MalformedException.class)
                .hasMessageStartingWith(cause);
    }

    private static StreamSettings settings(String json) {
        return MessageJson.read(bytes(json), StreamSettings.newBuilder(), Set.of())
                .build();
    }

    private static byte[] bytes(String json) {
        return json.replace('\'', '"').getBytes(UTF_8);
    }
}
